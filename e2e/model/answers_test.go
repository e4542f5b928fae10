package model

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"pgregory.net/rapid"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
)

var (
	errInvalid  = &cassandra.InvalidRequestException{}
	errNotFound = &cassandra.NotFoundException{}
)

// agree ends the sequence unless the cluster's answer is the model's.
func agree(t *rapid.T, got, want string) {
	t.Helper()
	if got != want {
		t.Fatalf("the answers differ\ncluster: %s\n  model: %s", got, want)
	}
}

// answer puts the result of a call in a form to compare. The wording of a
// refusal is no part of it.
func answer(value any, err error) string {
	var invalid *cassandra.InvalidRequestException
	var notFound *cassandra.NotFoundException
	switch {
	case errors.As(err, &invalid):
		return "invalid request"
	case errors.As(err, &notFound):
		return "not found"
	case err != nil:
		return err.Error()
	}
	return show(value)
}

// outcome is answer for a call that returns nothing.
func outcome(err error) string { return answer("done", err) }

// show prints a Thrift value without its unset fields.
func show(value any) string { return showValue(reflect.ValueOf(value)) }

func showValue(v reflect.Value) string {
	var parts []string
	switch v.Kind() {
	case reflect.Pointer:
		return showValue(v.Elem())
	case reflect.Struct:
		for field, value := range v.Fields() {
			if kind := value.Kind(); (kind != reflect.Pointer && kind != reflect.Slice) || !value.IsNil() {
				parts = append(parts, field.Name+":"+showValue(value))
			}
		}
		return "{" + strings.Join(parts, " ") + "}"
	case reflect.Map:
		for key, value := range v.Seq2() {
			parts = append(parts, showValue(key)+":"+showValue(value))
		}
		slices.Sort(parts)
		return "{" + strings.Join(parts, " ") + "}"
	case reflect.Slice:
		if v.Type().Elem().Kind() == reflect.Uint8 {
			return fmt.Sprintf("%+q", v)
		}
		for _, element := range v.Seq2() {
			parts = append(parts, showValue(element))
		}
		return "[" + strings.Join(parts, " ") + "]"
	case reflect.String:
		return fmt.Sprintf("%+q", v)
	case reflect.Int64:
		if isServerTime(v.Int()) {
			return "now"
		}
	}
	return fmt.Sprint(v)
}
