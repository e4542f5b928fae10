package testkit

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// Render returns the document that headless Chromium makes of a page on loopback. If SCREENSHOTS
// names a folder, it leaves a picture there under the test's name.
func Render(t testing.TB, url string) string {
	t.Helper()
	if _, err := exec.LookPath("chromium"); err != nil {
		Missing(t, "Debian's package chromium")
	}
	args := []string{
		"--headless", "--disable-gpu", "--disable-dev-shm-usage", "--no-first-run", "--user-data-dir=" + t.TempDir(),
		"--disable-background-networking", "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.*",
		"--window-size=1280,900", "--virtual-time-budget=500", "--dump-dom",
	}
	if os.Geteuid() == 0 { // as root, it does not start otherwise
		args = append(args, "--no-sandbox")
	}
	if dir := os.Getenv("SCREENSHOTS"); dir != "" {
		args = append(args, "--screenshot="+filepath.Join(dir, t.Name()+".png"))
	}
	ctx, cancel := context.WithTimeout(t.Context(), 2*Patience)
	defer cancel()
	document, err := exec.CommandContext(ctx, "chromium", append(args, url)...).Output()
	Check(t, err)
	return string(document)
}
