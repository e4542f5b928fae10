package dev

import (
	"cmp"
	"fmt"
	"io"
	"path/filepath"
	"text/tabwriter"

	"github.com/acazoo/acazoo/internal/config"
	"github.com/acazoo/acazoo/internal/folder"
)

// Manifest is the content of cluster.json, from which scripts learn how to
// reach the nodes. The file appears when the cluster is ready.
type Manifest struct {
	Nodes []ManifestNode `json:"nodes"`
}

// ManifestNode is one process of the cluster.
type ManifestNode struct {
	Name   string `json:"name"`
	Site   string `json:"site"`
	PID    int    `json:"pid"`
	Config string `json:"config"`
	Thrift string `json:"thrift"`
	RPC    string `json:"rpc"`
	HTTP   string `json:"http"`
}

func manifestPath(dir string) string { return filepath.Join(dir, "cluster.json") }

// announce tells people and scripts how to connect.
func announce(dir string, processes []*process, out io.Writer) error {
	var manifest Manifest
	w := tabwriter.NewWriter(out, 0, 0, 3, ' ', 0)
	siteCell := func(text string) string {
		if processes[0].Geo.Site == "" {
			return ""
		}
		return text + "\t"
	}
	fmt.Fprintf(w, "ACaZoo is running, with its data in %s\n\n\tNODE\t%sCASSANDRA THRIFT\tNATIVE API\tSTATUS PAGE\tPID\n", dir, siteCell("SITE"))
	for _, p := range processes {
		n := ManifestNode{
			Name: p.Name, Site: cmp.Or(p.Geo.Site, siteName(0)), PID: p.command.Process.Pid, Config: p.file,
			Thrift: p.Address(config.ThriftPort), RPC: p.Address(config.RPCPort), HTTP: p.Address(config.HTTPPort),
		}
		manifest.Nodes = append(manifest.Nodes, n)
		fmt.Fprintf(w, "\t%s\t%s%s\t%s\t%s://%s/\t%d\n", n.Name, siteCell(n.Site), n.Thrift, n.RPC, map[bool]string{false: "http", true: "https"}[p.TLS != nil], n.HTTP, n.PID)
	}
	flag := ""
	if processes[0].Port != config.DefaultPort {
		flag = " --cluster " + manifest.Nodes[0].RPC
	}
	fmt.Fprint(w, "\nPoint a Cassandra client at any node, or try this in another terminal:\n\n")
	for _, example := range []string{"create demo.users", "put demo.users ada born=1815", "get demo.users ada", "status"} {
		fmt.Fprintf(w, "   acazoo %s%s\n", example, flag)
	}
	fmt.Fprint(w, "\nCtrl-C stops the cluster.\n")
	if err := folder.WriteJSON(manifestPath(dir), manifest); err != nil {
		return err
	}
	return w.Flush()
}
