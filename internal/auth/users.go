package auth

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"sync/atomic"

	"go.yaml.in/yaml/v3"
	"golang.org/x/crypto/bcrypt"

	"github.com/acazoo/acazoo/internal/textfile"
)

type user struct {
	// Password is a bcrypt hash.
	Password string           `yaml:"password"`
	Rights   map[string]Right `yaml:"rights"`

	// verified is a keyed digest of the password, once one has matched. It spares
	// each further connection the slow hash.
	verified atomic.Pointer[[]byte]
}

// Users is the content of a users file. It is safe for concurrent use.
type Users struct {
	path    string
	content []byte
	byName  atomic.Pointer[map[string]*user]
	logins  *logins
}

// Load reads a users file.
func Load(path string) (*Users, error) {
	u := &Users{path: path, logins: newLogins()}
	return u, u.Reload()
}

// Reload takes up changes to the file. After an error the users stay as they were.
// It is for one goroutine at a time.
func (u *Users) Reload() error {
	content, err := textfile.Read(u.path)
	if err != nil || u.content != nil && bytes.Equal(content, u.content) {
		return err
	}
	users, err := parse(content)
	if err != nil {
		return fmt.Errorf("%s: %w", u.path, err)
	}
	u.content = content
	u.byName.Store(&users)
	return nil
}

// place is all of a YAML error that is safe to show: the rest may repeat a secret.
var place = regexp.MustCompile(`line \d+: `)

func parse(content []byte) (users map[string]*user, err error) {
	decoder := yaml.NewDecoder(bytes.NewReader(content))
	decoder.KnownFields(true)
	if err := decoder.Decode(&users); err != nil && len(bytes.TrimSpace(content)) > 0 {
		return nil, fmt.Errorf("%sexpected users, each with a password, and rights of read, write or admin by keyspace", place.FindString(err.Error()))
	}
	if len(users) == 0 {
		return nil, errors.New("it lists no users")
	}
	for name, u := range users {
		if u == nil || !isHash(u.Password) {
			return nil, fmt.Errorf("the password of %.64q is not a hash: make one with `acazoo password`", name)
		}
	}
	return users, nil
}

func isHash(text string) bool {
	_, err := bcrypt.Cost([]byte(text))
	return err == nil
}

func (u *Users) find(name string) *user { return (*u.byName.Load())[name] }

// maxPasswordBytes is bcrypt's limit.
const maxPasswordBytes = 72

// Hash returns what a users file holds for a password.
func Hash(password string) (string, error) {
	if password == "" || len(password) > maxPasswordBytes {
		return "", fmt.Errorf("a password has 1 to %d bytes", maxPasswordBytes)
	}
	hash, err := bcrypt.GenerateFromPassword([]byte(password), bcrypt.DefaultCost)
	return string(hash), err
}
