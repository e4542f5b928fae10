package config

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/acazoo/acazoo/internal/testkit"
)

func TestListeningBeyondLoopbackNeedsProtectionOrConsent(t *testing.T) {
	authority := testkit.NewAuthority(t)
	secure := func(more ...string) []string { return slices.Concat(authority.Settings(), more) }
	for _, c := range []struct {
		settings []string
		want     string
	}{
		{[]string{"bind=0.0.0.0"}, "set tls.cert, tls.key, tls.ca, users, or"},
		{[]string{"host=db1"}, "allow_unprotected"},
		{[]string{"host=db1", "bind=::1"}, ""},
		{[]string{"bind=0.0.0.0", "allow_unprotected=true"}, ""},
		{[]string{"users=u"}, "needs tls.cert"},
		{[]string{"tls.ca=" + authority.CA}, "all three"},
		{secure("bind=0.0.0.0"), "set users, or"},
		{secure("bind=0.0.0.0", "users=u", "thrift.tls=false"), "set thrift.tls=true, or"},
		{secure("bind=0.0.0.0", "users=u"), ""},
		{secure("host=127.0.0.99"), "must name the setting host"},
		{secure("tls.ca=" + testkit.NewAuthority(t).CA), "must come from tls.ca"},
		{secure("tls.ca=" + authority.Key), "no certificate"},
	} {
		_, err := LoadNode("", append([]string{"name=n1", "data=d", "cm=127.0.0.1:1"}, c.settings...))
		if (err == nil) != (c.want == "") || !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("%v: got %v, want %q", c.settings, err, c.want)
		}
	}
	if _, err := LoadManager("", []string{"data=d", "bind=0.0.0.0"}); !strings.Contains(fmt.Sprint(err), "allow_unprotected") {
		t.Errorf("a manager got %v", err)
	}
}

func TestSecretsAreNotShown(t *testing.T) {
	m, err := LoadManager("", []string{"data=d", "zookeeper.user=u", "zookeeper.password=hunter2"})
	testkit.Check(t, err)
	_, err = LoadManager("", []string{"data=d", "zookeeper.password:hunter2"})
	if shown := fmt.Sprintf("%+v %v", m, err); err == nil || strings.Contains(shown, "hunter2") {
		t.Error(shown)
	}
}
