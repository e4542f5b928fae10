package dev

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/acazoo/acazoo/internal/folder"
)

// stopPatience is how long a node has to stop before it is killed.
const stopPatience = 30 * time.Second

// process is a node that has been started.
type process struct {
	plannedNode
	command *exec.Cmd
	logFile string
	exited  chan struct{}
}

func openLog(path string) (*os.File, error) {
	return os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
}

// startProcess writes a node's settings, runs it, and sends it to exits when it ends.
func startProcess(n plannedNode, exits chan<- *process) (*process, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	if err := folder.WriteFile(n.file, n.content); err != nil {
		return nil, err
	}
	p := &process{plannedNode: n, logFile: filepath.Join(filepath.Dir(n.file), "acazoo.log"), exited: make(chan struct{})}
	log, err := openLog(p.logFile)
	if err != nil {
		return nil, err
	}
	defer func() { _ = log.Close() }()

	p.command = exec.Command(self, "node", "--config", n.file, "--exit-with-stdin")
	for _, setting := range n.placing { // the environment would override the file
		p.command.Args = append(p.command.Args, "--set", setting)
	}
	p.command.Stdout, p.command.Stderr = log, log
	// The pipe closes however this process ends, so no node is left behind.
	if _, err := p.command.StdinPipe(); err != nil {
		return nil, err
	}
	if err := p.command.Start(); err != nil {
		return nil, err
	}
	go func() {
		_ = p.command.Wait() // ProcessState tells how it ended
		close(p.exited)
		exits <- p
	}()
	return p, nil
}

func stopAll(processes []*process) {
	// Signals fail only for a process that has already ended.
	for _, p := range processes {
		_ = p.command.Process.Signal(syscall.SIGTERM)
		_ = p.command.Process.Signal(syscall.SIGCONT)
	}
	for _, p := range processes {
		select {
		case <-p.exited:
		case <-time.After(stopPatience):
			_ = p.command.Process.Kill()
			<-p.exited
		}
	}
}

// failure explains an early exit by the node's own last words.
func (p *process) failure() error {
	log, _ := os.ReadFile(p.logFile)
	log = bytes.TrimSpace(log)
	lastLine := strings.TrimPrefix(string(log[bytes.LastIndexByte(log, '\n')+1:]), "acazoo: ")
	return fmt.Errorf("%s did not start (%v): %s; see %s", p.Name, p.command.ProcessState, lastLine, p.logFile)
}
