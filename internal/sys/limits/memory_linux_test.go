package limits

import (
	"testing"
	"testing/fstest"
)

func TestControlGroupsLimitMemory(t *testing.T) {
	for want, files := range map[float64]map[string]string{
		8192000: {"proc/self/cgroup": "0::/job\n", "sys/fs/cgroup/job/memory.max": "max\n"},
		700: {
			"proc/self/cgroup": "0::/job/step\n", "sys/fs/cgroup/job/step/memory.max": "max\n",
			"sys/fs/cgroup/job/memory.max": "1000\n", "sys/fs/cgroup/job/memory.stat": "anon 300\nfile 600\n",
		},
		400: {
			"proc/self/cgroup": "0::/\n", "sys/fs/cgroup/memory.max": "1000\n", "sys/fs/cgroup/memory.high": "900\n",
			"sys/fs/cgroup/memory.stat": "anon 300\nfile 600\nshmem 200\nshmem_thp 7\n",
		},
		4700: {
			"proc/self/cgroup": "4:memory:/a\n", "sys/fs/cgroup/memory/a/memory.limit_in_bytes": "5000\n",
			"sys/fs/cgroup/memory/a/memory.stat": "total_cache 900\ntotal_rss 100\ntotal_shmem 200\n",
		},
		1900: {
			"proc/self/cgroup": "4:memory:/parent/a\n", "sys/fs/cgroup/memory/memory.limit_in_bytes": "9223372036854771712\n",
			"sys/fs/cgroup/memory/memory.stat": "hierarchical_memory_limit 2000\ntotal_rss 100\n",
		},
		5000: {"proc/self/cgroup": "3:cpu:/a\n4:memory:/a\n", "sys/fs/cgroup/memory/a/memory.limit_in_bytes": "5000\n"},
	} {
		root := fstest.MapFS{"proc/meminfo": {Data: []byte("MemFree: 1 kB\nMemAvailable:    8000 kB\n")}}
		for name, text := range files {
			root[name] = &fstest.MapFile{Data: []byte(text)}
		}
		if got := physicalMemoryIn(root); got != want {
			t.Errorf("got %v, want %v", got, want)
		}
	}
}
