package replica

import (
	"encoding/json"

	"github.com/acazoo/acazoo/internal/turns"
	"github.com/acazoo/acazoo/zab"
)

// note is what members tell each other outside the log. It has one purpose.
type note struct {
	from  string
	Epoch zab.Epoch `json:"epoch"`

	Report *turns.Report `json:"report,omitempty"`
	// Full comes with a Report from a member whose disk is nearly full.
	Full bool `json:"full,omitempty"`
	// Turn grants one, by its number. A Report gives the last such as Granted.
	Granted int      `json:"granted,omitempty"`
	Turn    int      `json:"turn,omitempty"`
	Warm    []hotRow `json:"warm,omitempty"`
	Warmed  bool     `json:"warmed,omitempty"`
}

// receive runs on a connection's goroutine, so it drops what it cannot pass on.
func (r *Replica) receive(from string, encoded []byte) {
	n := note{from: from}
	if json.Unmarshal(encoded, &n) != nil {
		return
	}
	queue := r.compactor.notes
	if n.Warm != nil {
		queue = r.warming.requests
	} else if n.Warmed {
		queue = r.warming.replies
	}
	select {
	case queue <- n:
	default:
	}
}

func (r *Replica) tell(member string, n note) {
	encoded, err := json.Marshal(n)
	if err == nil {
		err = r.node.Tell(member, encoded)
	}
	if err != nil {
		r.logger.Warn("cannot send a note", "to", member, "cause", err)
	}
}
