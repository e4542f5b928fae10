package scenario

import (
	"errors"
	"fmt"

	"github.com/acazoo/acazoo/bench"
	"github.com/acazoo/acazoo/table"
)

// workload has the scenario's number of records, and writes them whole.
type workload struct {
	bench.Workload
	// readBack reads the same records, evenly.
	readBack bench.Workload
}

func (w workload) name() table.Name { return table.Name{Keyspace: w.Keyspace, Table: w.Table} }

func (s Setup) loadWorkload(nameOrFile string, overrides ...string) (w workload, err error) {
	overrides = append(overrides, fmt.Sprint("recordcount=", s.Records), "writeallfields=true")
	if w.Workload, err = bench.LoadWorkload(nameOrFile, overrides); err != nil {
		return w, err
	}
	w.readBack, err = bench.LoadWorkload(nameOrFile, append(overrides, "requestdistribution=uniform",
		"readproportion=1", "updateproportion=0", "insertproportion=0", "scanproportion=0", "readmodifywriteproportion=0"))
	return w, err
}

func (s Setup) loadWorkloads(names []string) (workloads []workload, err error) {
	if len(names) == 0 {
		return nil, errors.New("--workloads is empty")
	}
	workloads = make([]workload, len(names))
	for i, name := range names {
		if workloads[i], err = s.loadWorkload(name); err != nil {
			return nil, err
		}
	}
	return workloads, nil
}
