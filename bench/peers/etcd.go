package main

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"
)

const (
	// etcdCommand makes this program an etcd server.
	etcdCommand = "etcd"
	// etcdQuota has room for the history of a whole round, so etcd need not compact.
	etcdQuota = 8 << 30

	etcdSharedWay = "etcd, one connection"

	requestTimeout = 10 * time.Second
	// etcd drops a write that was forwarded to a lost leader, and lets it time out.
	// A client that gives up this soon sees the outage, and not its own patience.
	etcdOutageTimeout = 100 * time.Millisecond
)

type etcd struct {
	processes
	site
}

func startEtcd(s site) (cluster, error) {
	e := &etcd{site: s}
	var peers []string
	for m := range members {
		peers = append(peers, fmt.Sprintf("e%d=%s", m, e.peerURL(m)))
	}
	for m := range members {
		name := fmt.Sprint("e", m)
		err := e.startSelf(filepath.Join(s.dir, name), etcdCommand, "--name", name, "--data-dir", "data",
			"--listen-client-urls", e.clientURL(m), "--advertise-client-urls", e.clientURL(m),
			"--listen-peer-urls", e.peerURL(m), "--initial-advertise-peer-urls", e.peerURL(m),
			"--initial-cluster", strings.Join(peers, ","), "--quota-backend-bytes", fmt.Sprint(etcdQuota), "--log-level", "error")
		if err != nil {
			e.stop()
			return nil, err
		}
	}
	return e, nil
}

func (e *etcd) clientURL(member int) string { return "http://" + e.address(member) }
func (e *etcd) peerURL(member int) string   { return "http://" + e.address(members+member) }

func (e *etcd) leader(ctx context.Context) (int, error) {
	leader := -1
	for m := range members {
		status, err := e.status(ctx, m)
		switch {
		case err != nil:
			return 0, err
		case status.Leader == 0:
			return 0, fmt.Errorf("member %d knows of no leader", m)
		case status.Leader == status.Header.MemberId && leader >= 0:
			return 0, errors.New("two members think that they lead")
		case status.Leader == status.Header.MemberId:
			leader = m
		}
	}
	if leader < 0 {
		return 0, errors.New("nobody leads")
	}
	return leader, nil
}

func (e *etcd) status(ctx context.Context, member int) (*clientv3.StatusResponse, error) {
	c, err := e.dial(member, time.Second)
	if err != nil {
		return nil, err
	}
	defer func() { _ = c.Close() }()
	ctx, cancel := context.WithTimeout(ctx, c.timeout)
	defer cancel()
	return c.Status(ctx, e.clientURL(member))
}

func (e *etcd) ways() [2]way {
	within := func(timeout time.Duration) func(context.Context, int) (valueStore, error) {
		return func(_ context.Context, member int) (valueStore, error) { return e.dial(member, timeout) }
	}
	return [2]way{
		{name: etcdSharedWay, connect: packed(true, within(requestTimeout)), enduring: packed(true, within(etcdOutageTimeout))},
		{name: "etcd, a connection each", connect: packed(false, within(requestTimeout))},
	}
}

type etcdClient struct {
	*clientv3.Client
	timeout time.Duration
}

func (e *etcd) dial(member int, timeout time.Duration) (etcdClient, error) {
	c, err := clientv3.New(clientv3.Config{Endpoints: []string{e.clientURL(member)}, Logger: zap.NewNop()})
	return etcdClient{c, timeout}, err
}

// get is linearizable, as etcd's reads are by default.
func (c etcdClient) get(ctx context.Context, key string) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, c.timeout)
	defer cancel()
	reply, err := c.Get(ctx, key)
	if err != nil || len(reply.Kvs) == 0 {
		return nil, err
	}
	return reply.Kvs[0].Value, nil
}

func (c etcdClient) put(ctx context.Context, key string, value []byte, _ bool) error {
	ctx, cancel := context.WithTimeout(ctx, c.timeout)
	defer cancel()
	_, err := c.Put(ctx, key, string(value))
	return err
}
