package dev.trieway.config;

import dev.trieway.fib.Prefix;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.List;

/**
 * The {@code [fpm]} section.
 *
 * @param holdTime how long routes that a restarted daemon does not send again are kept
 * @param startWait the longest that a start waits for the daemon's table; 0 means that none is
 *     expected
 * @param users who may connect from this host
 * @param peers which other hosts may connect
 */
public record FpmConfig(
    InetSocketAddress listen,
    int distance,
    Duration holdTime,
    Duration startWait,
    Users users,
    List<Prefix> peers) {
  public static final Users DEFAULT_USERS = new Users(List.of("frr"));
  public static final int DEFAULT_PORT = 2620;
  public static final int DEFAULT_DISTANCE = 20;
  public static final Duration DEFAULT_HOLD_TIME = Duration.ofSeconds(60);
  public static final Duration DEFAULT_START_WAIT = Duration.ofSeconds(30);
}
