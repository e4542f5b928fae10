package core

import (
	"encoding/binary"
	"errors"
)

var errMalformed = errors.New("malformed peer message")

func (msg *Message) flags() [4]*bool {
	return [...]*bool{&msg.Reply, &msg.Repeated, &msg.Rewind, &msg.Recovering}
}

func (msg *Message) numbers() [10]*uint64 {
	return [...]*uint64{
		&msg.Session, &msg.Seq, (*uint64)(&msg.Epoch), (*uint64)(&msg.Current),
		(*uint64)(&msg.Zxid.Epoch), &msg.Zxid.Counter, &msg.Commit, &msg.Written, &msg.Applied, &msg.Round,
	}
}

// Append encodes the message: a kind byte, a byte of flags, the numbers as
// varints, then each entry's epoch, length and data. From and To are left to
// the connection, and the entries' counters follow from Zxid.
func (msg *Message) Append(dst []byte) []byte {
	var bits byte
	for i, flag := range msg.flags() {
		if *flag {
			bits |= 1 << i
		}
	}
	dst = append(dst, byte(msg.Kind), bits)
	for _, number := range msg.numbers() {
		dst = binary.AppendUvarint(dst, *number)
	}
	for _, entry := range msg.Entries {
		dst = binary.AppendUvarint(dst, uint64(entry.Zxid.Epoch))
		dst = binary.AppendUvarint(dst, uint64(len(entry.Data)))
		dst = append(dst, entry.Data...)
	}
	return dst
}

// ParseMessage decodes what Append wrote. The entries point into src.
func ParseMessage(src []byte) (Message, error) {
	var msg Message
	if len(src) < 2 || Kind(src[0]) < Ballot || Kind(src[0]) > Testify {
		return msg, errMalformed
	}
	msg.Kind = Kind(src[0])
	for i, flag := range msg.flags() {
		*flag = src[1]&(1<<i) != 0
	}
	src = src[2:]
	read := func(into *uint64) bool {
		value, size := binary.Uvarint(src)
		*into, src = value, src[max(size, 0):]
		return size > 0
	}
	for _, number := range msg.numbers() {
		if !read(number) {
			return Message{}, errMalformed
		}
	}
	for previous := msg.Zxid; len(src) > 0; {
		var epoch, size uint64
		if !read(&epoch) || !read(&size) || size > uint64(len(src)) || Epoch(epoch) < previous.Epoch {
			return Message{}, errMalformed
		}
		previous = Zxid{Epoch(epoch), previous.Counter + 1}
		msg.Entries = append(msg.Entries, Entry{previous, src[:size:size]})
		src = src[size:]
	}
	return msg, nil
}
