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
// varints, and then the rosters, or each entry's epoch, twice its length plus one
// for a roster, and its data. From and To are left to the connection, and the
// entries' counters follow from Zxid.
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
	for _, roster := range msg.Rosters {
		dst = roster.Append(dst)
	}
	for _, entry := range msg.Entries {
		size := 2 * uint64(len(entry.Data))
		if entry.IsRoster {
			size++
		}
		dst = binary.AppendUvarint(dst, uint64(entry.Zxid.Epoch))
		dst = binary.AppendUvarint(dst, size)
		dst = append(dst, entry.Data...)
	}
	return dst
}

// ParseMessage decodes what Append wrote. The entries point into src.
func ParseMessage(src []byte) (Message, error) {
	var msg Message
	if len(src) < 2 || Kind(src[0]) < Ballot || Kind(src[0]) > Relay {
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
	for msg.Kind == Testify && len(src) > 0 {
		roster, rest, err := cutRoster(src)
		if err != nil {
			return Message{}, errMalformed
		}
		msg.Rosters, src = append(msg.Rosters, roster), rest
	}
	for previous := msg.Zxid; len(src) > 0; {
		var epoch, size uint64
		if !read(&epoch) || !read(&size) || size/2 > uint64(len(src)) || Epoch(epoch) < previous.Epoch {
			return Message{}, errMalformed
		}
		previous = Zxid{Epoch(epoch), previous.Counter + 1}
		msg.Entries = append(msg.Entries, Entry{previous, src[: size/2 : size/2], size%2 == 1})
		src = src[size/2:]
	}
	return msg, nil
}

var errMalformedRoster = errors.New("malformed roster")

// Append encodes the roster: its version and its number of voters as varints, and
// each name after its length.
func (r Roster) Append(dst []byte) []byte {
	dst = binary.AppendUvarint(binary.AppendUvarint(dst, r.Version), uint64(len(r.Voters)))
	for _, id := range r.Voters {
		dst = append(binary.AppendUvarint(dst, uint64(len(id))), id...)
	}
	return dst
}

// ParseRoster decodes what Roster.Append wrote.
func ParseRoster(src []byte) (Roster, error) {
	roster, rest, err := cutRoster(src)
	if len(rest) > 0 {
		err = errMalformedRoster
	}
	return roster, err
}

func cutRoster(src []byte) (r Roster, rest []byte, err error) {
	number := func() uint64 {
		value, size := binary.Uvarint(src)
		if src = src[max(size, 0):]; size <= 0 {
			err = errMalformedRoster
		}
		return value
	}
	r.Version = number()
	for count := number(); count > 0 && err == nil; count-- {
		size := number()
		if size > uint64(len(src)) {
			return Roster{}, nil, errMalformedRoster
		}
		r.Voters, src = append(r.Voters, ID(src[:size])), src[size:]
	}
	return r, src, err
}
