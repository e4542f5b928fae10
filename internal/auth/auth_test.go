package auth

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/crypto/bcrypt"

	"github.com/acazoo/acazoo/internal/fault"
	"github.com/acazoo/acazoo/internal/testkit"
	"github.com/acazoo/acazoo/table"
)

func write(t *testing.T, path, password, rights string) {
	hash, err := bcrypt.GenerateFromPassword([]byte(password), bcrypt.MinCost)
	testkit.Check(t, err)
	testkit.Check(t, os.WriteFile(path, []byte("Ada:\n  password: "+string(hash)+"\n  rights: "+rights), 0o600))
}

func load(t *testing.T, rights string) (*Users, *Session) {
	path := filepath.Join(t.TempDir(), "users.yaml")
	write(t, path, "secret", rights)
	users, err := Load(path)
	testkit.Check(t, err)
	session, err := users.Login(t.Context(), "here", "Ada", "secret")
	testkit.Check(t, err)
	return users, session
}

func TestFailedLoginsAreLimitedForEachHostAndUser(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		users, _ := load(t, "{}")
		expect := func(host, password, want string) {
			t.Helper()
			if _, err := users.Login(t.Context(), host, "Ada", password); (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
				t.Fatalf("got %v, want %q", err, want)
			}
		}
		for range freeFailures {
			expect("there", "guess", "is wrong")
		}
		expect("there", "secret", "too many")
		time.Sleep(failureCost)
		expect("there", "guess", "is wrong")
		expect("there", "guess", "too many")
		for i := range 1000 {
			_, _ = users.Login(t.Context(), "sprayer", fmt.Sprint(i), strings.Repeat("x", 2*maxPasswordBytes))
		}
		expect("sprayer", "guess", "too many")
		expect("sprayer", "secret", "")
		expect("here", "guess", "is wrong")
		expect("here", "secret", "")
		time.Sleep(failureCost)
		expect("there", "secret", "")
	})
}

func TestChangesToTheFileReachOpenSessions(t *testing.T) {
	users, session := load(t, `{App: write, "*": read}`)
	testkit.Check(t, errors.Join(session.Require(Write, "App"), session.Require(Read, "other")))
	if session.Require(Write, "app") == nil || session.Require(Admin, "App") == nil {
		t.Error("it has rights that it was not given")
	}
	testkit.Check(t, os.WriteFile(users.path, []byte("Ada: ["), 0o600))
	if users.Reload() == nil || session.Require(Write, "App") != nil {
		t.Error("a broken file was taken up")
	}
	write(t, users.path, "new", "{App: write}")
	testkit.Check(t, users.Reload())
	if _, err := users.Login(t.Context(), "here", "Ada", "secret"); !errors.Is(err, fault.ErrDenied) || session.Require(Read, "App") == nil {
		t.Errorf("the old password still counts: %v", err)
	}
}

func TestChangeWithASecondPartNeedsAllRights(t *testing.T) {
	_, session := load(t, "{mine: admin}")
	testkit.Check(t, session.RequireForSchema(table.Change{DropKeyspace: "mine"}))
	if session.RequireForSchema(table.Change{DropKeyspace: "mine", DropTable: &table.Name{Keyspace: "theirs"}}) == nil {
		t.Error("it was allowed")
	}
}

func TestMistakesInTheFileAreNamedWithoutTheirSecrets(t *testing.T) {
	for content, want := range map[string]string{
		"":                                 "no users",
		"ada: hunter2":                     "line 1",
		"ada: {password: hunter2}":         "acazoo password",
		"ada: {pasword: hunter2}":          "line 1",
		"ada: {password:hunter2}":          "line 1",
		"ada: {password: *hunter2}":        "expected users",
		"ada: {rights: {app: everything}}": "read, write or admin",
	} {
		if _, err := parse([]byte(content)); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: %v", content, err)
		}
	}
}
