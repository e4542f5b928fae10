package testkit

import (
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

const (
	zooKeeperJar = "/usr/share/java/zookeeper.jar"
	// nettyJars are what TLS needs beyond those that the jar itself names.
	nettyJars = "/usr/share/java/netty-codec.jar:/usr/share/java/netty-resolver.jar:/usr/share/java/netty-transport-native-unix-common.jar"
)

// ZooKeeper is a real server on loopback, which ends with the test.
type ZooKeeper struct {
	Address string
	// SecureAddress takes TLS, and asks for a certificate, if there is an authority.
	SecureAddress string

	t       testing.TB
	config  string
	command *exec.Cmd
}

// StartZooKeeper starts Debian's ZooKeeper, and returns once it serves.
func StartZooKeeper(t testing.TB) *ZooKeeper {
	t.Helper()
	return StartZooKeeperWith(t, nil)
}

// StartZooKeeperWith is StartZooKeeper with a second port, for TLS, unless authority is nil.
func StartZooKeeperWith(t testing.TB, authority *Authority) *ZooKeeper {
	t.Helper()
	_, noJava := exec.LookPath("java")
	if _, err := os.Stat(zooKeeperJar); err != nil || noJava != nil {
		Missing(t, "ZooKeeper: install Debian's package zookeeper")
	}
	dir, port := t.TempDir(), FreePorts(t)
	z := &ZooKeeper{Address: Loopback(port), t: t, config: filepath.Join(dir, "zoo.cfg")}
	// Short ticks let a test have sessions that expire quickly.
	const settings = "dataDir=%s\nclientPortAddress=127.0.0.1\nclientPort=%d\ntickTime=100\nmaxSessionTimeout=60000\n" +
		"admin.enableServer=false\n4lw.commands.whitelist=srvr\npreAllocSize=1024\n"
	content := fmt.Appendf(nil, settings, dir, port)
	if authority != nil {
		const secure = "secureClientPortAddress=127.0.0.1\nsecureClientPort=%d\nssl.keyStore.location=%s\nssl.trustStore.location=%s\n" +
			"serverCnxnFactory=org.apache.zookeeper.server.NettyServerCnxnFactory\n"
		content, z.SecureAddress = fmt.Appendf(content, secure, port+1, authority.Both, authority.CA), Loopback(port+1)
	}
	Check(t, os.WriteFile(z.config, content, 0o600))
	t.Cleanup(z.Kill)
	z.Start()
	return z
}

// Start starts the server again after Kill.
func (z *ZooKeeper) Start() {
	z.t.Helper()
	z.command = exec.Command("java", "-Xmx128m", "-XX:TieredStopAtLevel=1", "-cp", zooKeeperJar+":"+nettyJars,
		"org.apache.zookeeper.server.ZooKeeperServerMain", z.config)
	Check(z.t, z.command.Start())
	Await(z.t, "ZooKeeper", z.serves)
}

func (z *ZooKeeper) serves() bool {
	conn, err := net.Dial("tcp", z.Address)
	if err != nil {
		return false
	}
	defer func() { _ = conn.Close() }()
	_ = conn.SetDeadline(time.Now().Add(time.Second))
	_, _ = io.WriteString(conn, "srvr")
	report, _ := io.ReadAll(conn)
	return strings.Contains(string(report), "Mode: standalone")
}

// Kill ends the server with SIGKILL.
func (z *ZooKeeper) Kill() {
	if z.command != nil && z.command.Process != nil {
		_, _ = z.command.Process.Kill(), z.command.Wait()
	}
	z.command = nil
}
