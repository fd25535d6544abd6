/*
 * Sends each datagram back to its peer, with recvmmsg and sendmmsg, and does nothing else.
 *
 *   udp_relay LISTEN-PORT PEER-PORT      both on 127.0.0.1
 */
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>

enum { BATCH = 64, SLOT = 2048, BUFFER = 8 << 20, POLLS_BEFORE_SLEEP = 2000 };

static char slots[BATCH][SLOT];
static struct iovec in_parts[BATCH], out_parts[BATCH];
static struct mmsghdr in[BATCH], out[BATCH];

static struct sockaddr_in loopback(const char *port) {
  return (struct sockaddr_in){.sin_family = AF_INET, .sin_port = htons(atoi(port)),
                              .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
}

int main(int argc, char **argv) {
  if (argc != 3) return 2;
  struct sockaddr_in self = loopback(argv[1]), peer = loopback(argv[2]);
  int fd = socket(AF_INET, SOCK_DGRAM, 0), buffer = BUFFER;
  if (setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &buffer, sizeof buffer)) {
    setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &buffer, sizeof buffer);
  }
  /* A connected socket keeps its route, and so sends sooner. */
  if (bind(fd, (struct sockaddr *)&self, sizeof self)
      || connect(fd, (struct sockaddr *)&peer, sizeof peer)) {
    perror("udp_relay");
    return 1;
  }
  for (int i = 0; i < BATCH; i++) {
    in_parts[i] = out_parts[i] = (struct iovec){slots[i], SLOT};
    in[i].msg_hdr = (struct msghdr){.msg_iov = &in_parts[i], .msg_iovlen = 1};
    out[i].msg_hdr = (struct msghdr){.msg_iov = &out_parts[i], .msg_iovlen = 1};
  }
  puts("ready");
  fflush(stdout);

  /* It polls for a while, as the router does, so that the sender seldom pays for waking it. */
  for (int idle = 0;;) {
    int count = recvmmsg(fd, in, BATCH, idle < POLLS_BEFORE_SLEEP ? MSG_DONTWAIT : MSG_WAITFORONE, NULL);
    if (count <= 0) {
      idle++;
      continue;
    }
    idle = 0;
    for (int i = 0; i < count; i++) out_parts[i].iov_len = in[i].msg_len;
    sendmmsg(fd, out, count, 0);
  }
}
