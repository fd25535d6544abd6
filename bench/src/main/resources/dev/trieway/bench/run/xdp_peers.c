// Loads the programs of xdp_peers.bpf.c, and answers each line of input with one of output.
//
//   xdp_peers OBJECT bounce INTERFACE OWN_MAC ROUTER_MAC     "ON ROUTED" -> "FRAMES WRONG HOME"
//   xdp_peers OBJECT redirect|route INTERFACE INTERFACE      attached until the input ends
//   xdp_peers OBJECT lookup INTERFACE BITS ROUTES KEYS       "PROGRAM" -> "NANOSECONDS SUM"
//
// ROUTES and KEYS are the files that dpdk_fib.c reads too.
#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <endian.h>
#include <err.h>
#include <fcntl.h>
#include <net/if.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "xdp_peers.h"

struct route {
  __u64 high, low;
  __u32 length, hop;
};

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

static struct address address(__u64 high, __u64 low) {
  __u64 halves[] = {htobe64(high), htobe64(low)};
  struct address result;
  memcpy(&result, halves, sizeof result);
  return result;
}

static void bounce(char **argument) {
  volatile struct shared *shared = load();
  shared->own_mac = strtoull(argument[1], 0, 10);
  shared->router_mac = strtoull(argument[2], 0, 10);
  attach("bounce", argument[0]);
  puts("ready");
  for (unsigned on, routed; scanf("%u %u", &on, &routed) == 2;) {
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

static void lookup(char **argument) {
  int ipv6 = atoi(argument[1]) == 128;
  size_t routes, keys;
  struct route *route = contents(argument[2], &routes);
  void *key = contents(argument[3], &keys);
  routes /= sizeof *route;
  keys /= ipv6 ? 16 : 4;
  bpf_map__set_max_entries(bpf_object__find_map_by_name(object, "keys"), keys);
  bpf_map__set_max_entries(bpf_object__find_map_by_name(object, "prefixes"), routes);
  volatile struct shared *shared = load();
  shared->ipv6 = ipv6;
  shared->interfaces = if_nametoindex(argument[0]);

  struct address *copy = mapped(map("keys"), keys * sizeof *copy, PROT_READ | PROT_WRITE);
  for (size_t i = 0; i < keys; i++)
    copy[i] = ipv6 ? address(((__u64 *)key)[2 * i], ((__u64 *)key)[2 * i + 1]) : address((__u64)((__u32 *)key)[i] << 32, 0);
  for (size_t i = 0; i < routes; i++) {
    struct prefix prefix = {route[i].length, address(route[i].high, route[i].low)};
    if (bpf_map_update_elem(map("prefixes"), &prefix, &route[i].hop, 0)) err(1, "cannot fill the LPM map");
  }
  puts("ready");

  for (char name[32], frame[64] = {0}; scanf("%31s", name) == 1;) {
    LIBBPF_OPTS(bpf_test_run_opts, run, .data_in = frame, .data_size_in = sizeof frame, .repeat = keys);
    shared->frames = shared->sum = 0;
    if (bpf_prog_test_run_opts(bpf_program__fd(program(name)), &run)) err(1, "%s", name);
    printf("%u %llu\n", run.duration, shared->sum);
  }
}

int main(int count, char **argument) {
  if (count < 5) errx(2, "see the usage in xdp_peers.c");
  setlinebuf(stdout);
  object = bpf_object__open(argument[1]);
  if (!object) err(1, "%s", argument[1]);
  if (!strcmp(argument[2], "bounce")) bounce(argument + 3);
  else if (!strcmp(argument[2], "lookup")) lookup(argument + 3);
  else forward(argument[2], argument + 3);
}
