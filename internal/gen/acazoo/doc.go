// Package acazoo is the code that Thrift 0.17 generates from idl/acazoo.thrift.
package acazoo

//go:generate sh -c "thrift --gen go:skip_remote -out .. ../../../idl/acazoo.thrift && gofmt -w ."
