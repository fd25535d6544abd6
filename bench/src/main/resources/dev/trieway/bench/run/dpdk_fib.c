/*
 * Times DPDK's rte_fib or rte_fib6 on the files that the Java side measures itself with.
 *
 *   dpdk_fib EAL-ARGUMENTS -- 4|6 ROUTES KEYS CHANGES GROUPS
 *
 * Commands come on standard input, and each answer is a line that starts with "=".
 *
 *   (start)                 = bytes per entry, seconds to load, 1 if AVX-512 is available
 *   lookup VECTOR MILLIS    = lookups a second
 *   change MILLIS           = changes a second
 *   answers VECTOR FILE     = keys answered; first finishes the current pass over the changes
 */
#define _GNU_SOURCE
#include <errno.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include <rte_byteorder.h>
#include <rte_eal.h>
#include <rte_fib.h>
#include <rte_fib6.h>
#include <rte_malloc.h>
#include <rte_rib6.h>

enum { BATCH = 64, KEYS_PER_CLOCK = 1 << 16, CHANGES_PER_CLOCK = 256 };

/* As RouteArray.java writes it. A negative value is a withdrawal. */
struct route { uint64_t high, low; int32_t length, value; };

static int ipv6;
static struct rte_fib *fib4;
static struct rte_fib6 *fib6;
static uint64_t no_route;
static struct route *routes, *changes;
static size_t route_count, change_count, key_count, next_change, next_key;
static void *keys;
static struct rte_fib6_conf conf6;
static double seconds_reloading;

static void fail(const char *what) {
  fprintf(stderr, "%s\n", what);
  exit(1);
}

static double now(void) {
  struct timespec t;
  clock_gettime(CLOCK_MONOTONIC, &t);
  return t.tv_sec + t.tv_nsec / 1e9;
}

/* Reads into DPDK's memory, so that the keys are on huge pages too. */
static void *read_file(const char *path, size_t item_size, size_t *count) {
  FILE *file = fopen(path, "rb");
  if (!file || fseek(file, 0, SEEK_END)) fail(path);
  *count = ftell(file) / item_size;
  rewind(file);
  void *items = rte_malloc(NULL, *count * item_size + 1, 64);
  if (!items || fread(items, item_size, *count, file) != *count) fail("cannot read the input");
  fclose(file);
  return items;
}

static int apply(const struct route *r) {
  if (!ipv6) {
    uint32_t ip = r->high >> 32;
    return r->value < 0 ? rte_fib_delete(fib4, ip, r->length)
                        : rte_fib_add(fib4, ip, r->length, r->value);
  }
  uint64_t ip[2] = {rte_cpu_to_be_64(r->high), rte_cpu_to_be_64(r->low)};
  return r->value < 0 ? rte_fib6_delete(fib6, (uint8_t *)ip, r->length)
                      : rte_fib6_add(fib6, (uint8_t *)ip, r->length, r->value);
}

static struct route route_of(struct rte_rib6_node *node) {
  uint64_t ip[2], value;
  uint8_t length;
  rte_rib6_get_ip(node, (uint8_t *)ip);
  rte_rib6_get_depth(node, &length);
  rte_rib6_get_nh(node, &value);
  return (struct route){rte_be_to_cpu_64(ip[0]), rte_be_to_cpu_64(ip[1]), length, value};
}

/*
 * rte_fib6 counts its groups differently for an add and for a delete, and in time refuses every
 * add. Its routes then go into a new table, which is not held against it.
 */
static void reload6(void) {
  double start = now();
  struct route *held = calloc(route_count + change_count, sizeof *held);
  if (!held) fail("out of memory");
  const uint8_t all[16] = {0};
  struct rte_rib6 *rib = rte_fib6_get_rib(fib6);
  struct rte_rib6_node *node = rte_rib6_lookup_exact(rib, all, 0);
  size_t count = 0;
  if (node) held[count++] = route_of(node);
  for (node = NULL; (node = rte_rib6_get_nxt(rib, all, 0, node, RTE_RIB6_GET_NXT_ALL));) {
    held[count++] = route_of(node);
  }
  rte_fib6_free(fib6);
  if (!(fib6 = rte_fib6_create("fib", SOCKET_ID_ANY, &conf6))) fail("DPDK cannot start afresh");
  while (count > 0) {
    if (apply(&held[--count]) < 0) fail("DPDK cannot hold its table again");
  }
  free(held);
  seconds_reloading += now() - start;
}

static void change(void) {
  int status = apply(&changes[next_change]);
  if (ipv6 && status == -ENOSPC) {
    reload6();
    status = apply(&changes[next_change]);
  }
  if (status < 0 && status != -ENOENT) fail("DPDK refused a change");
  if (++next_change == change_count) next_change = 0;
}

static int32_t greatest_value(const struct route *list, size_t count, int32_t greatest) {
  for (size_t i = 0; i < count; i++) greatest = RTE_MAX(greatest, list[i].value);
  return greatest;
}

/* Entries are 1 << width bytes, of which one bit says whether the rest is a value or a group. */
static int load(int width, uint32_t groups) {
  int capacity = route_count + change_count + 1;
  no_route = (1ULL << ((8 << width) - 1)) - 1;
  if ((uint64_t)greatest_value(changes, change_count, greatest_value(routes, route_count, 0))
      >= no_route) return 0;
  groups = RTE_MIN((uint64_t)groups, no_route);
  if (ipv6) {
    conf6 = (struct rte_fib6_conf){.type = RTE_FIB6_TRIE, .default_nh = no_route,
        .max_routes = capacity, .trie = {.nh_sz = width, .num_tbl8 = groups}};
    if (!(fib6 = rte_fib6_create("fib", SOCKET_ID_ANY, &conf6))) return 0;
  } else {
    struct rte_fib_conf conf = {.type = RTE_FIB_DIR24_8, .default_nh = no_route,
        .max_routes = capacity, .dir24_8 = {.nh_sz = width, .num_tbl8 = groups}};
    if (!(fib4 = rte_fib_create("fib", SOCKET_ID_ANY, &conf))) return 0;
  }
  for (size_t i = 0; i < route_count; i++) {
    if (apply(&routes[i]) < 0) {
      if (ipv6) rte_fib6_free(fib6); else rte_fib_free(fib4);
      return 0;
    }
  }
  return 1;
}

static int choose_lookup(int vector) {
  return ipv6 ? rte_fib6_select_lookup(fib6, vector ? RTE_FIB6_LOOKUP_TRIE_VECTOR_AVX512
                                                    : RTE_FIB6_LOOKUP_TRIE_SCALAR)
              : rte_fib_select_lookup(fib4, vector ? RTE_FIB_LOOKUP_DIR24_8_VECTOR_AVX512
                                                   : RTE_FIB_LOOKUP_DIR24_8_SCALAR_MACRO);
}

static inline void look_up(size_t first, uint64_t *values) {
  if (ipv6) rte_fib6_lookup_bulk(fib6, (uint8_t(*)[16])keys + first, values, BATCH);
  else rte_fib_lookup_bulk(fib4, (uint32_t *)keys + first, values, BATCH);
}

static double time_lookups(double seconds) {
  uint64_t values[BATCH] __rte_cache_aligned;
  size_t done = 0, key = next_key;
  double start = now(), elapsed;
  do {
    for (int i = 0; i < KEYS_PER_CLOCK; i += BATCH) {
      look_up(key, values);
      if ((key += BATCH) == key_count) key = 0;
    }
    done += KEYS_PER_CLOCK;
  } while ((elapsed = now() - start) < seconds);
  next_key = key;
  return done / elapsed;
}

static double time_changes(double seconds) {
  size_t done = 0;
  double start = now(), elapsed;
  seconds_reloading = 0;
  do {
    for (int i = 0; i < CHANGES_PER_CLOCK; i++) change();
    done += CHANGES_PER_CLOCK;
  } while ((elapsed = now() - start - seconds_reloading) < seconds);
  return done / elapsed;
}

static void write_answers(const char *path) {
  while (next_change != 0) change();
  FILE *file = fopen(path, "wb");
  if (!file) fail(path);
  for (size_t first = 0; first < key_count; first += BATCH) {
    uint64_t values[BATCH];
    int32_t answers[BATCH];
    look_up(first, values);
    for (int i = 0; i < BATCH; i++) answers[i] = values[i] == no_route ? -1 : (int32_t)values[i];
    if (fwrite(answers, sizeof answers, 1, file) != 1) fail(path);
  }
  if (fclose(file)) fail(path);
}

static void serve(void) {
  char line[4200], path[4096];
  int vector, millis;
  while (fgets(line, sizeof line, stdin)) {
    if (sscanf(line, "lookup %d %d", &vector, &millis) == 2 && !choose_lookup(vector)) {
      printf("= %f\n", time_lookups(millis / 1e3));
    } else if (sscanf(line, "change %d", &millis) == 1 && change_count) {
      printf("= %f\n", time_changes(millis / 1e3));
    } else if (sscanf(line, "answers %d %4095[^\n]", &vector, path) == 2 && !choose_lookup(vector)) {
      write_answers(path);
      printf("= %zu\n", key_count);
    } else {
      fail(line);
    }
  }
}

int main(int argc, char **argv) {
  cpu_set_t cpus;
  sched_getaffinity(0, sizeof cpus, &cpus);
  int used = rte_eal_init(argc, argv);
  if (used < 0 || argc - used != 6) fail("DPDK did not start");
  argv += used;
  /* DPDK pins itself. The JVMs are free to leave a busy CPU, so it must be too. */
  sched_setaffinity(0, sizeof cpus, &cpus);
  setvbuf(stdout, NULL, _IOLBF, 0);

  ipv6 = atoi(argv[1]) == 6;
  routes = read_file(argv[2], sizeof *routes, &route_count);
  keys = read_file(argv[3], ipv6 ? 16 : 4, &key_count);
  changes = read_file(argv[4], sizeof *changes, &change_count);
  for (size_t i = 0; ipv6 && i < 2 * key_count; i++) {
    ((uint64_t *)keys)[i] = rte_cpu_to_be_64(((uint64_t *)keys)[i]);
  }

  /* The narrowest entries that hold the table are the fastest. IPv6 has none of one byte. */
  uint32_t groups = atol(argv[5]);
  for (int width = ipv6; width <= 2; width++) {
    if (change_count && groups >> ((8 << width) - 1)) continue;
    double start = now();
    if (load(width, groups)) {
      printf("= %d %f %d\n", 1 << width, now() - start, !choose_lookup(1));
      serve();
      return 0;
    }
  }
  fail("DPDK cannot hold the table");
}
