// Package folder locks data folders, and keeps small files in them that must
// survive a crash whole.
package folder

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// Lock creates a private folder if need be, and holds it against other
// processes until the result is closed or this process ends.
func Lock(dir string) (io.Closer, error) {
	if err := Create(dir); err != nil {
		return nil, fmt.Errorf("cannot create the data folder: %w", err)
	}
	// The folder may have been made by hand. One that is shared, as /tmp is, or that
	// belongs to someone else, stays as it is.
	if info, err := os.Stat(dir); err == nil && info.IsDir() && info.Mode()&fs.ModeSticky == 0 {
		_ = os.Chmod(dir, info.Mode()&^0o077)
	}
	return LockExisting(dir)
}

// LockExisting is Lock for a folder that is to stay as it is.
func LockExisting(dir string) (io.Closer, error) {
	lock, err := vfs.Default.Lock(filepath.Join(dir, "LOCK"))
	if _, isPathError := errors.AsType[*fs.PathError](err); isPathError {
		return nil, fmt.Errorf("cannot use the folder: %w", err)
	}
	if err != nil {
		return nil, fmt.Errorf("the folder %s is in use: stop the process that has it, or choose another", dir)
	}
	return lock, nil
}

// Create durably makes a private folder, and its parents, if need be.
func Create(dir string) error {
	if _, err := os.Stat(dir); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err := Create(filepath.Dir(dir)); err != nil {
		return err
	}
	if err := os.Mkdir(dir, 0o700); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	return Sync(filepath.Dir(dir))
}

// WriteFile replaces a file atomically and durably.
func WriteFile(path string, content []byte) error {
	if err := Create(filepath.Dir(path)); err != nil {
		return err
	}
	draft, err := os.OpenFile(path+".new", os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	return publish(draft, path, func(out io.Writer) error {
		_, err := out.Write(content)
		return err
	})
}

// Replace is WriteFile for a path that a user has named, and content that a function writes. Links and
// the file's mode stay. A device or a pipe is simply written to.
func Replace(path string, write func(io.Writer) error) error {
	info, err := os.Stat(path)
	if err == nil && !info.Mode().IsRegular() {
		out, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		return errors.Join(write(out), out.Close())
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	draft, err := os.CreateTemp(filepath.Dir(path), filepath.Base(path)+".*.new")
	if err != nil {
		return err
	}
	if info != nil {
		_ = draft.Chmod(info.Mode()) // or else it is private
	}
	return publish(draft, path, write)
}

func publish(draft *os.File, path string, write func(io.Writer) error) error {
	if err := errors.Join(write(draft), draft.Sync(), draft.Close()); err != nil {
		return errors.Join(err, os.Remove(draft.Name()))
	}
	return Rename(draft.Name(), path)
}

// Rename durably gives a file or a folder another name in the same folder.
func Rename(from, to string) error {
	if err := os.Rename(from, to); err != nil {
		return err
	}
	return Sync(filepath.Dir(to))
}

// Sync makes the entries of a folder durable.
func Sync(dir string) error {
	f, err := os.Open(dir)
	if err != nil {
		return err
	}
	return errors.Join(f.Sync(), f.Close())
}

// WriteJSON is WriteFile for a value.
func WriteJSON(path string, value any) error {
	content, err := json.MarshalIndent(value, "", "  ")
	if err != nil {
		return err
	}
	return WriteFile(path, append(content, '\n'))
}

// ReadJSON reads a file whose "format" field must have the given version. It
// returns false if there is no such file.
func ReadJSON(path string, format int, value any) (found bool, err error) {
	content, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	}
	if err != nil {
		return false, err
	}
	var header struct{ Format int }
	if err = json.Unmarshal(content, &header); err == nil && header.Format != format {
		return false, fmt.Errorf("%s has format version %d, and this program reads only version %d", path, header.Format, format)
	}
	if err = errors.Join(err, json.Unmarshal(content, value)); err != nil {
		return false, fmt.Errorf("%s is damaged: %w", path, err)
	}
	return true, nil
}
