// Loads the programs of xdp_peers.bpf.c, and answers each line of input with one of output.
//
//   xdp_peers OBJECT bounce INTERFACE OWN_MAC ROUTER_MAC  "ON ROUTED FLOWS IS_CLIENT" -> "FRAMES WRONG HOME"
//   xdp_peers OBJECT redirect|route INTERFACE INTERFACE   attached until the input ends
//   xdp_peers OBJECT frames IN OUT MAC BITS KEYS          "PROGRAM" -> "PICOSECONDS SUM"
//
// `frames` runs a program on one frame in memory for each key, and sends nothing. The program
// "attached" is the one on IN. MAC is that interface's address, as it lies in a frame. KEYS is the
// file that dpdk_fib.c reads too.
#define _GNU_SOURCE
#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <endian.h>
#include <err.h>
#include <fcntl.h>
#include <net/if.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "xdp_peers.h"

static struct bpf_object *object;

static int map(const char *name) { return bpf_object__find_map_fd_by_name(object, name); }

static struct bpf_program *program(const char *name) {
  struct bpf_program *found = bpf_object__find_program_by_name(object, name);
  if (!found) errx(1, "no program %s", name);
  return found;
}

static void *mapped(int file, size_t bytes, int access) {
  void *memory = mmap(0, bytes, access, MAP_SHARED, file, 0);
  if (memory == MAP_FAILED) err(1, "mmap");
  return memory;
}

static void *contents(const char *path, size_t *bytes) {
  int file = open(path, O_RDONLY);
  if (file < 0) err(1, "%s", path);
  *bytes = lseek(file, 0, SEEK_END);
  return mapped(file, *bytes, PROT_READ);
}

static volatile struct shared *load(void) {
  if (bpf_object__load(object)) err(1, "cannot load the programs");
  return mapped(map(".bss"), sizeof(struct shared), PROT_READ | PROT_WRITE);
}

static void attach(const char *name, const char *interface) {
  if (!bpf_program__attach_xdp(program(name), if_nametoindex(interface))) err(1, "%s", interface);
}

static void bounce(char **argument) {
  volatile struct shared *shared = load();
  shared->own_mac = strtoull(argument[1], 0, 10);
  shared->router_mac = strtoull(argument[2], 0, 10);
  attach("bounce", argument[0]);
  puts("ready");
  for (unsigned on, routed, flows, is_client; scanf("%u %u %u %u", &on, &routed, &flows, &is_client) == 4;) {
    shared->flows = flows;
    shared->is_client = is_client;
    shared->routed = routed;
    shared->on = on;
    printf("%llu %llu %llu\n", shared->frames, shared->wrong, shared->home);
  }
}

static void forward(const char *name, char **interface) {
  load()->interfaces = if_nametoindex(interface[0]) + if_nametoindex(interface[1]);
  attach(name, interface[0]);
  attach(name, interface[1]);
  puts("ready");
  while (getchar() != EOF) {}
}

// UDP from 198.18.0.2 or 2001:2::2, in 64 bytes with the checksum of a wire. IPv6's headers need 66.
static size_t write_frame(__u8 *frame, __u64 mac, int is_ipv6, const __u64 *keys, size_t key) {
  static const __u8 ipv4[] = {8, 0, 0x45, 0, 0, 46, 0, 0, 0, 0, 64, 17, 0, 0, 198, 18, 0, 2, 0, 0, 0, 0, 39, 16, 0, 9, 0, 26};
  static const __u8 ipv6[50] = {0x86, 0xdd, 0x60, 0, 0, 0, 0, 8, 17, 64, 0x20, 1, 0, 2, [25] = 2, [42] = 39, 16, 0, 9, 0, 8};
  memset(frame, 0, 64);
  memcpy(frame, &mac, 6);
  if (is_ipv6) {
    __u64 to[] = {htobe64(keys[2 * key]), htobe64(keys[2 * key + 1])};
    memcpy(frame + 12, ipv6, sizeof ipv6);
    memcpy(frame + 38, to, 16);
    return 62;
  }
  __u32 to = htobe32(((const __u32 *)keys)[key]), sum = 0;
  memcpy(frame + 12, ipv4, sizeof ipv4);
  memcpy(frame + 30, &to, 4);
  for (int at = 14; at < 34; at += 2) sum += frame[at] << 8 | frame[at + 1];
  sum = (sum & 0xffff) + (sum >> 16);
  sum = ~(sum + (sum >> 16));
  frame[24] = sum >> 8;
  frame[25] = sum;
  return 60;
}

static void move_to_last_cpu(void) {
  cpu_set_t cpus;
  sched_getaffinity(0, sizeof cpus, &cpus);
  int last = CPU_SETSIZE;
  while (!CPU_ISSET(--last, &cpus)) {}
  CPU_ZERO(&cpus);
  CPU_SET(last, &cpus);
  if (sched_setaffinity(0, sizeof cpus, &cpus)) err(1, "CPU %d", last);
}

// Adds up the kernel's own timings, and the last bytes of the MAC addresses that the frames got.
static void frames(char **argument) {
  int interface = if_nametoindex(argument[0]), ipv6 = atoi(argument[3]) == 128;
  __u64 mac = strtoull(argument[2], 0, 10);
  size_t count;
  const __u64 *keys = contents(argument[4], &count);
  count /= ipv6 ? 16 : 4;
  load()->interfaces = interface + if_nametoindex(argument[1]);
  move_to_last_cpu();
  puts("ready");

  for (char name[32]; scanf("%31s", name) == 1;) {
    __u32 id = 0;
    if (bpf_xdp_query_id(interface, 0, &id) || !id) errx(1, "no program is attached");
    int attached = bpf_prog_get_fd_by_id(id);
    int chosen = !strcmp(name, "attached") ? attached : bpf_program__fd(program(name));
    __u64 nanoseconds = 0, sum = 0;
    for (size_t key = 0; key < count; key++) {
      __u8 in[128], out[128];
      size_t bytes = write_frame(in, mac, ipv6, keys, key);
      struct xdp_md context = {.data_end = bytes, .ingress_ifindex = interface};
      LIBBPF_OPTS(bpf_test_run_opts, run, .data_in = in, .data_size_in = bytes, .data_out = out,
                  .data_size_out = sizeof out, .ctx_in = &context, .ctx_size_in = sizeof context, .repeat = 1);
      if (bpf_prog_test_run_opts(chosen, &run)) err(1, "cannot run the program");
      nanoseconds += run.duration;
      sum += run.retval == XDP_REDIRECT ? out[5] + 1 : 0;
    }
    close(attached);
    printf("%llu %llu\n", 1000 * nanoseconds / count, sum);
  }
}

int main(int count, char **argument) {
  if (count < 5) errx(2, "see the usage in xdp_peers.c");
  setlinebuf(stdout);
  object = bpf_object__open(argument[1]);
  if (!object) err(1, "%s", argument[1]);
  if (!strcmp(argument[2], "bounce")) bounce(argument + 3);
  else if (!strcmp(argument[2], "frames")) frames(argument + 3);
  else forward(argument[2], argument + 3);
}
