package row

import "errors"

// An encoded row is a commit stamp of StampSize bytes and a run of entries. A
// delta is the entries alone: it becomes a row when its stamp is put in front.
//
// An entry starts with a tag, which is a kind and flags. docs/storage.md lists
// the fields that follow.

// StampSize is the size of the stamp that starts an encoded row.
const StampSize = 8

// The kinds of entry, in the order in which they stand in a row.
const (
	kindSpill           = 1
	kindRowTombstone    = 2
	kindRangeTombstone  = 3
	kindColumnTombstone = 4 // these last two mix, in key order
	kindValue           = 5
	kindMask            = 0x07
)

const (
	// flagStamp: the stamp differs from the previous entry's.
	flagStamp = 0x08
	// flagTimestamp: the timestamp is not simply the stamp.
	flagTimestamp = 0x10
	clockFlags    = flagStamp | flagTimestamp

	flagTTL   = 0x20
	flagSuper = 0x40
	// flagName: the name cannot be read off the sort key.
	flagName = 0x80

	// flagHasRanges is the only flag of kindSpill.
	flagHasRanges = 0x08
)

// ErrMalformed is the error for bytes that are not a valid encoding.
var ErrMalformed = errors.New("malformed row")
