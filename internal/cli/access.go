package cli

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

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
		password, err := term.ReadPassword(int(in.Fd()))
		return string(password), err
	}
	const maxLineBytes = 1 << 10
	line, _ := bufio.NewReader(io.LimitReader(cmd.InOrStdin(), maxLineBytes)).ReadString('\n')
	if line = strings.TrimRight(line, "\r\n"); line == "" {
		return "", errors.New("there is no password on standard input")
	}
	return line, nil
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
