package memory

import (
	"math"
	"testing"
	"testing/fstest"
)

func TestTheLeastLimitHolds(t *testing.T) {
	const info = "MemTotal: 9000 kB\nMemAvailable:    4000 kB\nSwapFree: 0 kB\n"
	for name, c := range map[string]struct {
		files map[string]string
		want  float64
	}{
		"nothing known": {nil, math.Inf(1)},
		"free and swap": {map[string]string{"proc/meminfo": "MemAvailable: 4000 kB\nSwapFree: 1000 kB\n"}, 5000*1024 + 7},
		"an ancestor": {map[string]string{
			"proc/meminfo": info, "proc/self/cgroup": "0::/a/b\n", "sys/fs/cgroup/a/b/memory.max": "max\n", "sys/fs/cgroup/a/memory.max": "5000\n",
		}, 5000},
		"a container of version 1": {map[string]string{
			"proc/meminfo": info, "proc/self/cgroup": "5:cpu:/c\n4:memory:/docker/c\n", "sys/fs/cgroup/memory/memory.limit_in_bytes": "6000\n",
		}, 6000},
	} {
		root := fstest.MapFS{}
		for path, text := range c.files {
			root[path] = &fstest.MapFile{Data: []byte(text)}
		}
		if got := machine(root, 7); got.bytes != c.want {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}
