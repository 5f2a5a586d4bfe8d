package memory

import (
	"io/fs"
	"os"
	"path"
	"runtime/metrics"
	"slices"
	"strconv"
	"strings"
	"syscall"
)

func system() room {
	root := os.DirFS("/")
	mapped, held := heap()
	r := machine(root, held)
	for _, l := range []struct {
		resource    int
		used, limit string
	}{{syscall.RLIMIT_AS, "VmSize:", "under ulimit -v"}, {syscall.RLIMIT_DATA, "VmData:", "under ulimit -d"}} {
		var most syscall.Rlimit
		if syscall.Getrlimit(l.resource, &most) == nil {
			used, _ := number(root, "proc/self/status", l.used)
			r = r.least(room{float64(most.Cur) - max(0, 1024*used-mapped), l.limit})
		}
	}
	return r
}

// machine is the room that the system and the control groups leave to a process that holds some bytes.
func machine(root fs.FS, held float64) room {
	r := boundless
	swap, _ := number(root, "proc/meminfo", "SwapFree:")
	if free, ok := number(root, "proc/meminfo", "MemAvailable:"); ok {
		r = room{1024*(free+swap) + held, "free on this machine"}
	}
	groups, _ := fs.ReadFile(root, "proc/self/cgroup")
	for line := range strings.Lines(string(groups)) {
		_, line, _ = strings.Cut(strings.TrimSpace(line), ":")
		controllers, group, _ := strings.Cut(line, ":")
		mount, file := "sys/fs/cgroup", "memory.max"
		if slices.Contains(strings.Split(controllers, ","), "memory") {
			mount, file = "sys/fs/cgroup/memory", "memory.limit_in_bytes"
		} else if controllers != "" {
			continue
		}
		// The limit of each ancestor holds too, and a container sees its own group as the root.
		for dir := path.Join(mount, group); strings.HasPrefix(dir, mount); dir = path.Dir(dir) {
			if most, ok := number(root, path.Join(dir, file), ""); ok {
				r = r.least(room{most + 1024*swap, "under the limit of the control group"})
			}
		}
	}
	return r
}

// number reads the one that follows a key at the start of a line.
func number(root fs.FS, file, key string) (float64, bool) {
	text, _ := fs.ReadFile(root, file)
	for line := range strings.Lines(string(text)) {
		if rest, found := strings.CutPrefix(line, key); found {
			word, _, _ := strings.Cut(strings.TrimSpace(rest), " ")
			v, err := strconv.ParseUint(word, 10, 64)
			return float64(v), err == nil
		}
	}
	return 0, false
}

// heap returns the bytes that the runtime has mapped, and those of them that it has not given back.
func heap() (mapped, held float64) {
	samples := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	metrics.Read(samples)
	mapped = float64(samples[0].Value.Uint64())
	return mapped, mapped - float64(samples[1].Value.Uint64())
}
