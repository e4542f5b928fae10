package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"time"

	"github.com/go-zookeeper/zk"
)

const (
	zooKeeperJar   = "/usr/share/java/zookeeper.jar"
	sessionTimeout = 30 * time.Second
)

func findZooKeeper() error {
	_, noJava := exec.LookPath("java")
	if _, noJar := os.Stat(zooKeeperJar); noJava != nil || noJar != nil {
		return errors.New("ZooKeeper is missing: install Debian's package zookeeper, or leave it out of --stores")
	}
	return nil
}

type zooKeeper struct {
	processes
	site
}

func startZooKeeper(s site) (cluster, error) {
	z := &zooKeeper{site: s}
	for m := range members {
		if err := z.startMember(m); err != nil {
			z.stop()
			return nil, err
		}
	}
	return z, nil
}

// startMember keeps Debian's timing, and lifts the limit on connections from one host.
func (z *zooKeeper) startMember(member int) error {
	dir := filepath.Join(z.dir, fmt.Sprint("z", member))
	settings := fmt.Appendf(nil, "dataDir=%s\nclientPortAddress=127.0.0.1\nclientPort=%d\n", dir, z.port+member)
	settings = append(settings, "tickTime=2000\ninitLimit=10\nsyncLimit=5\nmaxClientCnxns=0\nadmin.enableServer=false\n4lw.commands.whitelist=srvr\n"...)
	for m := range members {
		settings = fmt.Appendf(settings, "server.%d=%s:%d\n", m+1, z.address(members+m), z.port+2*members+m)
	}
	err := errors.Join(
		os.MkdirAll(dir, 0o700),
		os.WriteFile(filepath.Join(dir, "zoo.cfg"), settings, 0o600),
		os.WriteFile(filepath.Join(dir, "myid"), fmt.Append(nil, member+1), 0o600))
	if err != nil {
		return err
	}
	return z.start(dir, "java", "-Xms2g", "-Xmx2g", "-cp", zooKeeperJar, "org.apache.zookeeper.server.quorum.QuorumPeerMain", "zoo.cfg")
}

func (z *zooKeeper) leader(context.Context) (int, error) {
	leader := -1
	for m := range members {
		switch mode, err := z.mode(m); {
		case err != nil:
			return 0, err
		case mode == "leader":
			leader = m
		case mode != "follower":
			return 0, fmt.Errorf("member %d does not serve", m)
		}
	}
	if leader < 0 {
		return 0, errors.New("nobody leads")
	}
	return leader, nil
}

var modeLine = regexp.MustCompile(`Mode: (\w+)`)

func (z *zooKeeper) mode(member int) (string, error) {
	conn, err := net.Dial("tcp", z.address(member))
	if err != nil {
		return "", err
	}
	defer func() { _ = conn.Close() }()
	_ = conn.SetDeadline(time.Now().Add(time.Second))
	_, _ = io.WriteString(conn, "srvr") // a failure shows in the reading
	report, err := io.ReadAll(conn)
	if match := modeLine.FindSubmatch(report); match != nil {
		return string(match[1]), nil
	}
	return "", err
}

func (z *zooKeeper) ways() [2]way {
	return [2]way{
		{name: "ZooKeeper, one connection", connect: packed(true, z.dial)},
		{name: "ZooKeeper, a connection each", connect: packed(false, z.dial)},
	}
}

type zooKeeperClient struct{ conn *zk.Conn }

func (z *zooKeeper) dial(_ context.Context, member int) (valueStore, error) {
	conn, _, err := zk.Connect([]string{z.address(member)}, sessionTimeout, zk.WithLogger(log.New(io.Discard, "", 0)))
	if err != nil {
		return nil, err
	}
	// Making the session is not to be measured.
	if _, _, err := conn.Exists("/"); err != nil {
		conn.Close()
		return nil, err
	}
	return zooKeeperClient{conn}, nil
}

// get is not linearizable: ZooKeeper has no read that is.
func (c zooKeeperClient) get(_ context.Context, key string) ([]byte, error) {
	value, _, err := c.conn.Get("/" + key)
	if errors.Is(err, zk.ErrNoNode) {
		return nil, nil
	}
	return value, err
}

func (c zooKeeperClient) put(_ context.Context, key string, value []byte, isNew bool) (err error) {
	if isNew {
		_, err = c.conn.Create("/"+key, value, 0, zk.WorldACL(zk.PermAll))
	} else {
		_, err = c.conn.Set("/"+key, value, -1)
	}
	return err
}

func (c zooKeeperClient) Close() error {
	c.conn.Close()
	return nil
}
