package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
)

// processes are servers that this program has started.
type processes []*exec.Cmd

// start runs a program in dir, which gets its output too.
func (p *processes) start(dir, program string, args ...string) error {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	log, err := os.Create(filepath.Join(dir, "output.log"))
	if err != nil {
		return err
	}
	defer func() { _ = log.Close() }()
	command := exec.Command(program, args...)
	command.Dir, command.Stdout, command.Stderr = dir, log, log
	// In a group of its own, so that one signal also ends what it has started.
	command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	if err := command.Start(); err != nil {
		return err
	}
	*p = append(*p, command)
	return nil
}

func (p *processes) startSelf(dir string, args ...string) error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	return p.start(dir, self, args...)
}

func (p *processes) pids() (pids []int) {
	for _, command := range *p {
		pids = append(pids, command.Process.Pid)
	}
	return pids
}

func (p *processes) stop() {
	for _, command := range *p {
		_, _ = syscall.Kill(-command.Process.Pid, syscall.SIGKILL), command.Wait() // some have ended already
	}
}
