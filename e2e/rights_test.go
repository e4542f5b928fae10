package e2e

import (
	"errors"
	"fmt"
	"net/http"
	"reflect"
	"strings"
	"testing"

	"github.com/acazoo/acazoo/internal/gen/acazoo"
	"github.com/acazoo/acazoo/internal/gen/cassandra"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/rpc"
	"github.com/acazoo/acazoo/internal/testkit"
)

// Who is the weakest that may make a call, as an index of users.
const (
	anybody = iota - 1
	anyUser
	reader
	writer
	owner
	operator
	membersOnly
)

// rule is who may call a method, and arguments with which it gets as far as the check.
type rule struct {
	least int
	args  []any
}

func needs(least int, args ...any) rule { return rule{least, args} }

// tryEveryCall goes by the methods of the generated interface, so that none can be
// forgotten. It makes each call without a login, and as every user up to the first
// that may.
func tryEveryCall[Service any](t *testing.T, rules map[string]rule, connect func(user string) Service) {
	clients := map[int]Service{anybody: connect("")}
	for i, u := range users {
		clients[i] = connect(u.name)
	}
	for method := range reflect.TypeFor[Service]().Methods() {
		r, listed := rules[method.Name]
		if !listed {
			t.Errorf("%s has no rule", method.Name)
			continue
		}
		for who := anybody; who <= min(r.least, operator); who++ {
			args := []reflect.Value{reflect.ValueOf(t.Context())}
			for i := 1; i < method.Type.NumIn(); i++ {
				if args = append(args, reflect.Zero(method.Type.In(i))); i <= len(r.args) {
					args[i] = reflect.ValueOf(r.args[i-1])
				}
			}
			results := reflect.ValueOf(clients[who]).MethodByName(method.Name).Call(args)
			failure := fmt.Sprint(results[len(results)-1].Interface())
			if strings.Contains(failure, "access denied") != (who < r.least) && method.Name != "Login" {
				t.Errorf("%s by user %d of %d: %s", method.Name, who, r.least, failure)
			}
		}
	}
}

func (c securedCluster) dial(t *testing.T, address string) *rpc.Conn {
	conn, err := rpc.Dialer(nil).Open(t.Context(), address, 0, c.Client)
	testkit.Check(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	return conn
}

func (c securedCluster) tryEveryCassandraCall(t *testing.T) {
	parent, path := &cassandra.ColumnParent{ColumnFamily: family}, &cassandra.ColumnPath{ColumnFamily: family, Column: theColumn}
	slice, keys := &cassandra.SlicePredicate{ColumnNames: [][]byte{theColumn}}, [][]byte{theKey}
	span := &cassandra.KeyRange{StartKey: []byte{}, EndKey: []byte{}, Count: 1}
	column := &cassandra.Column{Name: theColumn, Value: []byte("v"), Timestamp: new(int64(1))}
	batch := map[string]map[string][]*cassandra.Mutation{"key": {family: {{ColumnOrSupercolumn: &cassandra.ColumnOrSuperColumn{Column: column}}}}}
	clause := &cassandra.IndexClause{Expressions: []*cassandra.IndexExpression{{ColumnName: theColumn}}, Count: 1}
	// The changes of schema are allowed and then refused, or harmless, so the table stays.
	ks, cf := &cassandra.KsDef{Name: keyspace, StrategyClass: "SimpleStrategy", StrategyOptions: map[string]string{"replication_factor": "3"}}, &cassandra.CfDef{Keyspace: keyspace, Name: family, ComparatorType: new("LongType")}
	c.acazoo("create", "app.counters", "--value-type", "CounterColumnType")
	rules := map[string]rule{
		"Login": needs(anybody, &cassandra.AuthenticationRequest{}), "SetKeyspace": needs(anybody, keyspace),

		"Get": needs(reader, theKey, path, quorum), "GetSlice": needs(reader, theKey, parent, slice, quorum), "GetCount": needs(reader, theKey, parent, slice, quorum),
		"MultigetSlice": needs(reader, keys, parent, slice, quorum), "MultigetCount": needs(reader, keys, parent, slice, quorum),
		"GetRangeSlices": needs(reader, parent, slice, span, quorum), "GetPagedSlice": needs(reader, family, span, theColumn, quorum),
		"GetIndexedSlices": needs(reader, parent, clause, slice, quorum),
		"GetMultiSlice":    needs(reader, &cassandra.MultiSliceRequest{Key: theKey, ColumnParent: parent}),
		"DescribeSplits":   needs(reader, family, "0", "0", int32(1)), "DescribeSplitsEx": needs(reader, family, "0", "0", int32(1)),

		"Insert": needs(writer, theKey, parent, column, quorum), "Remove": needs(writer, theKey, path, int64(1), quorum),
		"BatchMutate": needs(writer, batch, quorum), "AtomicBatchMutate": needs(writer, batch, quorum),
		"Cas":           needs(writer, theKey, family, []*cassandra.Column{}, []*cassandra.Column{column}, cassandra.ConsistencyLevel_SERIAL, quorum),
		"Add":           needs(writer, theKey, &cassandra.ColumnParent{ColumnFamily: "counters"}, &cassandra.CounterColumn{Name: theColumn}, quorum),
		"RemoveCounter": needs(writer, theKey, &cassandra.ColumnPath{ColumnFamily: "counters"}, quorum),

		"Truncate": needs(owner, family), "SystemAddColumnFamily": needs(owner, cf), "SystemUpdateColumnFamily": needs(owner, cf),
		"SystemDropColumnFamily": needs(owner, "absent"), "SystemAddKeyspace": needs(owner, ks), "SystemUpdateKeyspace": needs(owner, ks),
		"SystemDropKeyspace": needs(operator, "absent"),

		"DescribeRing": needs(anyUser, keyspace), "DescribeLocalRing": needs(anyUser, keyspace), "DescribeKeyspace": needs(anyUser, keyspace),
	}
	for name := range strings.FieldsSeq("DescribeSchemaVersions DescribeKeyspaces DescribeClusterName DescribeTokenMap DescribePartitioner") {
		rules[name] = needs(anyUser)
	}
	// These give the same answer on every cluster.
	for name := range strings.FieldsSeq(`DescribeVersion DescribeSnitch TraceNextQuery SetCqlVersion ExecuteCqlQuery ExecuteCql3Query
		PrepareCqlQuery PrepareCql3Query ExecutePreparedCqlQuery ExecutePreparedCql3Query`) {
		rules[name] = needs(anybody)
	}
	tryEveryCall(t, rules, func(user string) cassandra.Cassandra {
		s := cassandra.NewCassandraClient(c.dial(t, c.nodes[1].Thrift))
		testkit.Check(t, s.SetKeyspace(t.Context(), keyspace))
		err := s.Login(t.Context(), &cassandra.AuthenticationRequest{Credentials: map[string]string{"username": user, "password": password}})
		if _, refused := errors.AsType[*cassandra.AuthenticationException](err); refused != (user == "") {
			t.Fatalf("%q logs in: %v", user, err)
		}
		return s
	})
}

func (c securedCluster) tryEveryNativeCall(t *testing.T) {
	target, name := &acazoo.Target{Group: "g1"}, &acazoo.TableName{Keyspace: keyspace, Table: family}
	mutations := []*acazoo.Mutation{{Table: name, Key: theKey, Puts: []*acazoo.Put{{Name: theColumn}}}}
	rules := map[string]rule{
		"Login": needs(anybody), "Describe": needs(anyUser), "Managers": needs(anyUser), "Status": needs(anyUser),
		"ConfigVersion": needs(anyUser, target), "CheckLeader": needs(anyUser, target),
		"Read":     needs(reader, &acazoo.ReadRequest{Target: target, Table: name, Slice: &acazoo.Slice{}}),
		"Scan":     needs(reader, &acazoo.ScanRequest{Target: target, Table: name, Slice: &acazoo.Slice{}}),
		"OpenFeed": needs(reader, target, name), "ReadFeed": needs(reader, target, name, int64(1), &acazoo.Place{}),
		"ReadFeedRows": needs(reader, target, name, int64(0), &acazoo.Range{}),
		"AccessRow":    needs(writer, &acazoo.RowRequest{Target: target, Once: &acazoo.Once{ID: make([]byte, 16)}, Key: theKey, Mutations: mutations}),
		"WritePart":    needs(membersOnly, target, &acazoo.BatchPart{Mutations: mutations, TableIds: []int64{1}}),
		"Events":       needs(anyUser), "Handover": needs(operator, target), "Mark": needs(operator, target), "Digests": needs(operator, target),
		"Measure": needs(operator, target), "Intake": needs(operator, target, []byte(`{"kind": "ask"}`)), "OpenSnapshot": needs(operator, target),
		"HashSnapshotFile": needs(operator, target), "ReadSnapshotFile": needs(operator, target), "CloseSnapshot": needs(operator, target),
		"Compact": needs(operator, &acazoo.Target{Group: "absent"}),
	}
	for i, change := range []rule{
		needs(owner, []byte(`{"schema": {"drop_table": {"keyspace": "app", "table": "absent"}}}`), int32(1000)),
		needs(operator, []byte(`{"remove_group": "absent"}`), int32(1000)),
	} {
		once := &acazoo.Once{ID: make([]byte, len(native.RequestID{}))}
		rules["Change"], rules["Write"] = change, needs(writer, &acazoo.WriteRequest{Target: target, Once: once, Mutations: mutations, Atomic: i > 0})
		tryEveryCall(t, rules, func(user string) acazoo.Acazoo {
			remote := acazoo.NewAcazooClient(c.dial(t, c.nodes[0].RPC))
			if err := remote.Login(t.Context(), user, password); (err != nil) != (user == "") {
				t.Fatalf("%q logs in: %v", user, err)
			}
			return remote
		})
	}
}

func (c securedCluster) tryEveryRoute(t *testing.T) {
	web := &http.Client{Transport: &http.Transport{TLSClientConfig: c.Client}}
	defer web.CloseIdleConnections()
	for route, wants := range map[string][3]int{
		"/healthz": {200, 200, 200}, "/readyz": {200, 200, 200}, "/metrics": {401, 200, 200}, "/": {401, 200, 200}, "/status.json": {401, 200, 200},
		"/debug/pprof/": {401, 403, 200}, "/debug/pprof/heap": {401, 403, 200}, "/debug/pprof/profile?seconds=1": {401, 403, 200},
	} {
		for i, user := range []string{"", "owner", "operator"} {
			request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, "https://"+c.nodes[0].HTTP+route, nil)
			testkit.Check(t, err)
			if user != "" {
				request.SetBasicAuth(user, password)
			}
			response, err := web.Do(request)
			testkit.Check(t, err)
			if _ = response.Body.Close(); response.StatusCode != wants[i] {
				t.Errorf("%s as %q: %s", route, user, response.Status)
			}
		}
	}
}
