// Package rawconn reads and writes sockets without telling the Go scheduler.
//
// A socket never blocks its thread, yet the standard library announces each call
// as if it might. That wakes the runtime's monitor thread, which then polls every
// 20 µs, and on a busy machine takes more time than the calls themselves.
package rawconn
