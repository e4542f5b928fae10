package e2e

import (
	"crypto/tls"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/go-zookeeper/zk"

	"github.com/acazoo/acazoo/client"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/testkit"
	"github.com/acazoo/acazoo/table"
)

const password = "correct horse"

// The users, from the weakest. The outsider has every right, in another keyspace.
var users = []struct{ name, rights string }{
	{"outsider", "{other: admin}"}, {"reader", "{app: read}"}, {"writer", "{app: write}"}, {"owner", "{app: admin}"}, {"operator", `{"*": admin}`},
}

type securedCluster struct {
	*cluster
	testkit.Authority
}

func setFlags(settings ...string) (flags []string) {
	for _, setting := range settings {
		flags = append(flags, "--set", setting)
	}
	return flags
}

// startSecured returns a cluster with TLS, users and a table, whose commands run as the operator.
func startSecured(t *testing.T) securedCluster {
	hashing := exec.Command(program, "password")
	hashing.Stdin = strings.NewReader(password + "\n")
	hash, err := hashing.Output()
	testkit.Check(t, err)
	var content []byte
	for _, u := range users {
		content = fmt.Appendf(content, "%s:\n  password: %s  rights: %s\n", u.name, hash, u.rights)
	}
	file, authority := filepath.Join(t.TempDir(), "users.yaml"), testkit.NewAuthority(t)
	testkit.Check(t, os.WriteFile(file, content, 0o600))
	t.Setenv("ACAZOO_CA", authority.CA)
	t.Setenv("ACAZOO_USER", "operator")
	t.Setenv("ACAZOO_PASSWORD", password)
	return securedCluster{startWithTable(t, setFlags(append(authority.Settings(), "users="+file, "http.pprof=true", "logging.level=debug")...)...), authority}
}

func TestSecuredCluster(t *testing.T) {
	c := startSecured(t)
	t.Run("Cassandra calls", c.tryEveryCassandraCall)
	t.Run("native calls", c.tryEveryNativeCall)
	t.Run("routes", c.tryEveryRoute)
	t.Run("ports for members", c.tryPortsForMembers)
	t.Run("Go client", c.useGoClient)
	t.Run("secrets and folders", c.lookForLeaks)
}

func (c securedCluster) tryPortsForMembers(t *testing.T) {
	stranger := c.Client.Clone()
	stranger.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
		return &testkit.NewAuthority(t).Member.Certificates[0], nil
	}
	host, port, _ := strings.Cut(c.nodes[0].Thrift, ":")
	at := func(offset int) string {
		var first int
		_, _ = fmt.Sscan(port, &first)
		return fmt.Sprint(host, ":", first+offset)
	}
	for _, config := range []*tls.Config{nil, c.Client, stranger, c.Member} {
		for _, address := range []string{at(1), at(4)} {
			remote := native.NewRemote(address, native.Credentials{TLS: config})
			if _, err := remote.Describe(t.Context(), nil, 0); (err == nil) != (config == c.Member) {
				t.Errorf("%s answered %v", address, err)
			}
			remote.Close()
		}
		if config != nil {
			conn, err := tls.Dial("tcp", at(2), config)
			testkit.Check(t, err)
			_, _ = conn.Write([]byte("\x00\x00\x00\x02{}"))
			if _, err := conn.Read(make([]byte, 1)); (err == nil) != (config == c.Member) {
				t.Errorf("the peer port answered %v", err)
			}
			_ = conn.Close()
		}
	}
}

func (c securedCluster) useGoClient(t *testing.T) {
	config := client.Config{Nodes: c.addresses(), TLS: c.Client, User: "writer", Password: password}
	writer, err := client.Connect(t.Context(), config)
	testkit.Check(t, err)
	defer func() { _ = writer.Close() }()
	c.acazoo("create", "app.kept")
	for range 2 {
		_, err = writer.Table(keyspace, "kept").Put(t.Context(), theKey, theColumn, nil)
		testkit.Check(t, err)
		leader := c.leader()
		kill(leader)
		restart(leader)
	}
	if err := writer.DropTable(t.Context(), table.Name{Keyspace: keyspace, Table: "kept"}); !errors.Is(err, client.ErrDenied) {
		t.Errorf("dropping gave %v", err)
	}
	config.Password += "s"
	if _, err := client.Connect(t.Context(), config); !errors.Is(err, client.ErrDenied) {
		t.Errorf("a wrong password gave %v", err)
	}
	c.awaitAllInService()
	c.acazoo("verify")
	expectFailure(t, "lacks the right admin", c.command("elect", "g1", "--user", "owner")...)
}

func (c securedCluster) lookForLeaks(t *testing.T) {
	testkit.Check(t, filepath.WalkDir(c.dir, func(path string, entry fs.DirEntry, err error) error {
		if content, _ := os.ReadFile(path); strings.Contains(string(content), password) || strings.Contains(string(content), "$2a$") {
			t.Errorf("%s holds a secret", path)
		}
		if info, err := entry.Info(); err == nil && entry.IsDir() && path != c.dir && info.Mode().Perm() != 0o700 {
			t.Errorf("%s has the mode %v", path, info.Mode())
		}
		return err
	}))
	if status := c.acazoo("status", "--json"); strings.Contains(status, password) || strings.Contains(status, "$2a$") {
		t.Error(status)
	}
}

func TestDataFolderThatOthersCanReadIsMadePrivate(t *testing.T) {
	n := startCluster(t, "--replicas", "1", "--nodes", "2").nodes[1]
	kill(n)
	testkit.Check(t, os.Chmod(n.data(), 0o755))
	restart(n)
	if info, err := os.Stat(n.data()); err != nil || info.Mode().Perm() != 0o700 {
		t.Errorf("it is %v, %v", info.Mode(), err)
	}
}

func TestManagerOwnsItsZnodesOverTLS(t *testing.T) {
	authority := testkit.NewAuthority(t)
	keeper, port, log := testkit.StartZooKeeperWith(t, &authority), testkit.FreePorts(t), filepath.Join(t.TempDir(), "cm.log")
	stranger, _, err := zk.Connect([]string{keeper.Address}, 10*time.Second, zk.WithLogInfo(false))
	testkit.Check(t, err)
	defer stranger.Close()
	remote := native.NewRemote(testkit.Loopback(port), native.Credentials{})
	defer remote.Close()
	secure := []string{
		fmt.Sprint("port=", port), "logging.level=debug", "zookeeper.servers=" + keeper.SecureAddress,
		"zookeeper.ca=" + authority.CA, "zookeeper.cert=" + authority.Cert, "zookeeper.key=" + authority.Key,
	}
	identity := []string{"zookeeper.user=cm", "zookeeper.password=" + password}
	// The first run makes open znodes, the second takes them over, and the third starts with its own.
	for i, more := range [][]string{nil, identity, append(identity, "zookeeper.root=/fresh")} {
		manager := background(t, log, exec.Command(program, append([]string{"cm"}, setFlags(append(secure, more...)...)...)...))
		testkit.Await(t, "the manager to register", func() bool { managers, _ := remote.Managers(t.Context()); return len(managers) == 1 })
		root := []string{"/acazoo", "/acazoo", "/fresh"}[i]
		state, _, err := stranger.Get(root + "/system_state")
		testkit.Check(t, err)
		_, setErr := stranger.Set(root+"/system_state", state, -1)
		_, createErr := stranger.Create(fmt.Sprint(root, "/other", i), nil, zk.FlagPersistent, zk.WorldACL(zk.PermAll))
		if errors.Is(setErr, zk.ErrNoAuth) != (i > 0) || errors.Is(createErr, zk.ErrNoAuth) != (i > 0) {
			t.Errorf("in run %d a stranger got %v and %v", i, setErr, createErr)
		}
		manager.stop(syscall.SIGTERM)
	}
	if content, _ := os.ReadFile(log); strings.Contains(string(content), password) {
		t.Error("the log holds the password")
	}
}
