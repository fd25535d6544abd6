// Loads the programs of xdp_peers.bpf.c, and answers each line of input with one of output.
//
//   xdp_peers OBJECT bounce INTERFACE OWN_MAC ROUTER_MAC     "ON ROUTED" -> "FRAMES WRONG HOME"
//   xdp_peers OBJECT redirect|route INTERFACE INTERFACE      attached until the input ends
//   xdp_peers OBJECT lookup INTERFACE BITS ROUTES KEYS       "PROGRAM" -> "NANOSECONDS SUM"
//   xdp_peers OBJECT frames IN OUT MAC BITS KEYS             "PROGRAM CPUS" -> "PICOSECONDS SUM"
//
// `frames` gives a program one frame in memory for each key, and sends nothing. The program
// "attached" is the one on IN. MAC is that interface's address, as it lies in a frame. Each frame
// takes a system call, except with "fed", which is `feed` and then that program, and "feed" alone.
// ROUTES and KEYS are the files that dpdk_fib.c reads too.
#define _GNU_SOURCE
#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <endian.h>
#include <err.h>
#include <fcntl.h>
#include <net/if.h>
#include <pthread.h>
#include <sched.h>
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

static void copy_keys(void *key, size_t count, int ipv6) {
  struct address *copy = mapped(map("keys"), count * sizeof *copy, PROT_READ | PROT_WRITE);
  for (size_t i = 0; i < count; i++)
    copy[i] = ipv6 ? address(((__u64 *)key)[2 * i], ((__u64 *)key)[2 * i + 1]) : address((__u64)((__u32 *)key)[i] << 32, 0);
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

  copy_keys(key, keys, ipv6);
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

// One CPU's share of a turn of `frames`.
struct share {
  int program, feeds, cpu, interface, ipv6;
  __u64 mac, *keys;
  size_t first, count;
  __u64 nanoseconds, sum;
};

// UDP from 198.18.0.2 or 2001:2::2, in 64 bytes with the checksum of a wire. IPv6's headers need 66.
static size_t write_frame(__u8 *frame, struct share *share, size_t key) {
  static const __u8 ipv4[] = {8, 0, 0x45, 0, 0, 46, 0, 0, 0, 0, 64, 17, 0, 0, 198, 18, 0, 2, 0, 0, 0, 0, 39, 16, 0, 9, 0, 26};
  static const __u8 ipv6[50] = {0x86, 0xdd, 0x60, 0, 0, 0, 0, 8, 17, 64, 0x20, 1, 0, 2, [25] = 2, [42] = 39, 16, 0, 9, 0, 8};
  memset(frame, 0, 64);
  memcpy(frame, &share->mac, 6);
  if (share->ipv6) {
    struct address to = address(share->keys[2 * key], share->keys[2 * key + 1]);
    memcpy(frame + 12, ipv6, sizeof ipv6);
    memcpy(frame + 38, &to, 16);
    return 62;
  }
  __u32 to = htobe32(((__u32 *)share->keys)[key]), sum = 0;
  memcpy(frame + 12, ipv4, sizeof ipv4);
  memcpy(frame + 30, &to, 4);
  for (int at = 14; at < 34; at += 2) sum += frame[at] << 8 | frame[at + 1];
  sum = (sum & 0xffff) + (sum >> 16);
  sum = ~(sum + (sum >> 16));
  frame[24] = sum >> 8;
  frame[25] = sum;
  return 60;
}

// Adds up the kernel's own timings, and the last bytes of the MAC addresses that the frames got.
static void *run_frames(void *argument) {
  struct share *share = argument;
  cpu_set_t only;
  CPU_ZERO(&only);
  CPU_SET(share->cpu, &only);
  if (sched_setaffinity(0, sizeof only, &only)) err(1, "CPU %d", share->cpu);
  __u64 nanoseconds = 0, sum = 0;
  // A feed takes all its keys in one call.
  size_t step = share->feeds ? share->count : 1;
  for (size_t key = share->first; key < share->first + share->count; key += step) {
    __u8 in[128], out[128];
    size_t bytes = write_frame(in, share, key);
    struct feed_state state = {key};
    if (share->feeds) {
      memcpy(in + FEED_STATE(share->ipv6), &state, sizeof state);
      bytes = FEED_STATE(share->ipv6) + sizeof state;
      if (share->ipv6) in[19] += sizeof state;
    }
    struct xdp_md context = {.data_end = bytes, .ingress_ifindex = share->interface};
    LIBBPF_OPTS(bpf_test_run_opts, run, .data_in = in, .data_size_in = bytes, .data_out = out,
                .data_size_out = sizeof out, .ctx_in = &context, .ctx_size_in = sizeof context, .repeat = step);
    if (bpf_prog_test_run_opts(share->program, &run)) err(1, "cannot run the program");
    nanoseconds += (__u64)run.duration * step;
    if (share->feeds) memcpy(&state, out + FEED_STATE(share->ipv6), sizeof state);
    sum += run.retval == XDP_REDIRECT ? state.sum + out[5] + (share->feeds ? -in[5] : 1) : 0;
  }
  share->nanoseconds = nanoseconds;
  share->sum = sum;
  return 0;
}

static void frames(char **argument) {
  struct share all = {.interface = if_nametoindex(argument[0]), .ipv6 = atoi(argument[3]) == 128};
  all.mac = strtoull(argument[2], 0, 10);
  all.keys = contents(argument[4], &all.count);
  all.count /= all.ipv6 ? 16 : 4;
  bpf_map__set_max_entries(bpf_object__find_map_by_name(object, "keys"), all.count);
  bpf_program__set_expected_attach_type(program("feed"), 0); // A tail call needs the router's.
  volatile struct shared *shared = load();
  shared->interfaces = all.interface + if_nametoindex(argument[1]);
  shared->router_mac = all.mac;
  copy_keys(all.keys, all.count, all.ipv6);
  cpu_set_t allowed;
  sched_getaffinity(0, sizeof allowed, &allowed);
  puts("ready");

  char name[32];
  for (int cpus; scanf("%31s %d", name, &cpus) == 2 && cpus <= 2;) {
    __u32 id = 0, zero = 0;
    if (bpf_xdp_query_id(all.interface, 0, &id) || !id) errx(1, "no program is attached");
    int attached = bpf_prog_get_fd_by_id(id);
    all.feeds = !strcmp(name, "fed") || !strcmp(name, "feed");
    all.program = !strcmp(name, "attached") ? attached : bpf_program__fd(program(all.feeds ? "feed" : name));
    if (strcmp(name, "fed")) bpf_map_delete_elem(map("fed"), &zero);
    else if (bpf_map_update_elem(map("fed"), &zero, &attached, 0)) err(1, "cannot feed the program");
    struct share shares[2];
    pthread_t threads[2];
    for (int i = 0, cpu = CPU_SETSIZE; i < cpus; i++) {
      while (!CPU_ISSET(--cpu, &allowed)) {}
      shares[i] = all;
      shares[i].cpu = cpu;
      shares[i].count = all.count / cpus;
      shares[i].first = i * shares[i].count;
      pthread_create(&threads[i], 0, run_frames, &shares[i]);
    }
    __u64 nanoseconds = 0, sum = 0;
    for (int i = 0; i < cpus; i++) {
      pthread_join(threads[i], 0);
      nanoseconds += shares[i].nanoseconds;
      sum += shares[i].sum;
    }
    close(attached);
    printf("%llu %llu\n", 1000 * nanoseconds / all.count, sum);
  }
}

int main(int count, char **argument) {
  if (count < 5) errx(2, "see the usage in xdp_peers.c");
  setlinebuf(stdout);
  object = bpf_object__open(argument[1]);
  if (!object) err(1, "%s", argument[1]);
  if (!strcmp(argument[2], "bounce")) bounce(argument + 3);
  else if (!strcmp(argument[2], "lookup")) lookup(argument + 3);
  else if (!strcmp(argument[2], "frames")) frames(argument + 3);
  else forward(argument[2], argument + 3);
}
