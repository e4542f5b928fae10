// Package cassandra is the code that Thrift 0.17 generates from
// idl/cassandra.thrift. It is committed, so that building needs no compiler for
// Thrift.
package cassandra

//go:generate sh -c "thrift --gen go:skip_remote -out .. ../../../idl/cassandra.thrift && gofmt -w ."
