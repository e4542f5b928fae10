package config

import (
	"reflect"
	"regexp"
	"slices"
	"testing"

	"github.com/acazoo/acazoo/internal/testkit"
)

var commentedSetting = regexp.MustCompile(`(?m)^( *)#(\w+:)`)

func checkSample(t *testing.T, sample string, all settings, load func(path string) (any, error)) {
	asShipped, err := load(file(t, sample))
	testkit.Check(t, err)
	uncommented := file(t, commentedSetting.ReplaceAllString(sample, "$1$2"))
	spelledOut, err := load(uncommented)
	testkit.Check(t, err)
	if !reflect.DeepEqual(asShipped, spelledOut) {
		t.Errorf("the sample says\n%+v\nbut the defaults are\n%+v", spelledOut, asShipped)
	}
	v, err := all.read(uncommented, nil)
	testkit.Check(t, err)
	for key := range all {
		if !slices.Contains(v.AllKeys(), key) {
			t.Errorf("the sample lacks %s", key)
		}
	}
}
