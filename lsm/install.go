package lsm

import (
	"errors"
	"fmt"
)

// Install replaces the whole state by what was received, atomically and durably,
// even if its position is older. It is for the writer alone, between batches.
// Reads that are under way finish on the previous state.
//
// If it cannot tell whether the change has reached the disk, the store takes no
// more writes, and will hold one state or the other when opened again.
func (s *Store) Install(r *Received) error {
	if r.store != s {
		return errors.New("install snapshot: another store received it")
	}
	if r.spent.Swap(true) {
		return errors.New("install snapshot: already installed or discarded")
	}
	if err := s.use(func(old *generation) error { return s.replace(old, r) }); err != nil {
		return fmt.Errorf("install snapshot: %w", err)
	}
	return nil
}

func (s *Store) replace(old *generation, r *Received) error {
	g, err := s.openGeneration(r.number)
	if err != nil {
		return errors.Join(err, s.folder.Remove(r.number))
	}
	if err := s.folder.SetLive(g.number); err != nil {
		// The marker may name either generation, so both must stay as they are.
		old.fail(err)
		return errors.Join(err, g.close())
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.live.Store(g)
	s.retiring.Go(func() { s.retire(old) })
	return nil
}

// retire removes a replaced generation once its last user has left.
func (s *Store) retire(old *generation) {
	old.users.Wait()
	if err := errors.Join(old.close(), s.folder.Remove(old.number)); err != nil {
		s.logger.Warn("replaced data stays on disk until the store is opened again", "error", err)
	}
}
