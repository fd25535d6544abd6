package dev.trieway.config;

import java.net.InetSocketAddress;
import java.time.Duration;

/**
 * The {@code [fpm]} section.
 *
 * @param holdTime how long routes that a restarted daemon does not send again are kept
 * @param startWait the longest that a start waits for these routes
 */
public record FpmConfig(
    InetSocketAddress listen, int distance, Duration holdTime, Duration startWait) {
  public static final int DEFAULT_PORT = 2620;
  public static final int DEFAULT_DISTANCE = 20;
  public static final Duration DEFAULT_HOLD_TIME = Duration.ofSeconds(60);
  public static final Duration DEFAULT_START_WAIT = Duration.ofSeconds(30);
}
