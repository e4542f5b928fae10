package cli

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/acazoo/acazoo/internal/auth"
	"github.com/acazoo/acazoo/internal/config"
	"github.com/acazoo/acazoo/internal/native"
)

// passwordVariable takes the place of a flag, which other users of the machine could see.
const passwordVariable = "ACAZOO_PASSWORD"

func accessFlags(cmd *cobra.Command) func(mayAsk bool) (native.Credentials, error) {
	ca := cmd.Flags().String("ca", "", "use TLS, and trust the authority in this PEM `FILE` (default $ACAZOO_CA)")
	user := cmd.Flags().String("user", "", "log in as `NAME`, with $"+passwordVariable+" or a password typed in (default $ACAZOO_USER)")
	return func(mayAsk bool) (c native.Credentials, err error) {
		c.User, c.Password = cmp.Or(*user, os.Getenv("ACAZOO_USER")), os.Getenv(passwordVariable)
		if file := cmp.Or(*ca, os.Getenv("ACAZOO_CA")); file != "" {
			c.TLS, err = config.Trusting(file)
		} else if c.User != "" {
			err = errors.New("--user needs --ca, as a password is never sent without TLS")
		}
		if err == nil && c.User != "" && c.Password == "" && mayAsk {
			c.Password, err = readPassword(cmd)
		}
		return c, err
	}
}

// readPassword asks on a terminal, and otherwise takes the first line of the input.
func readPassword(cmd *cobra.Command) (string, error) {
	if in, ok := cmd.InOrStdin().(*os.File); ok && term.IsTerminal(int(in.Fd())) {
		fmt.Fprint(cmd.ErrOrStderr(), "Password: ")
		defer fmt.Fprintln(cmd.ErrOrStderr())
		return readHidden(cmd.Context(), int(in.Fd()))
	}
	const maxLineBytes = 1 << 10
	var line []byte
	// A byte at a time, since rows to import may follow.
	for next := []byte{0}; len(line) < maxLineBytes; line = append(line, next[0]) {
		if _, err := io.ReadFull(cmd.InOrStdin(), next); err != nil || next[0] == '\n' {
			break
		}
	}
	if line = bytes.TrimSuffix(line, []byte("\r")); len(line) == 0 {
		return "", errors.New("there is no password on standard input")
	}
	return string(line), nil
}

// readHidden turns the terminal's echo on again also if ctx ends.
func readHidden(ctx context.Context, terminal int) (string, error) {
	state, err := term.GetState(terminal)
	if err != nil {
		return "", err
	}
	password, err := unlessCancelled(ctx, func() ([]byte, error) { return term.ReadPassword(terminal) })
	return string(password), errors.Join(err, term.Restore(terminal, state))
}

func passwordCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "password",
		Example: "  acazoo password",
		Short:   "Hash a password from standard input, for the users file",
		Args:    arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			password, err := readPassword(cmd)
			if err != nil {
				return err
			}
			hash, err := auth.Hash(password)
			if err != nil {
				return err
			}
			return report(cmd, map[string]any{"hash": hash}, "%s", hash)
		},
	}
	jsonFlag(cmd)
	return cmd
}
