package dev.trieway.config;

import dev.trieway.config.problem.Place;
import dev.trieway.config.route.RouteAttributes;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/**
 * An entry of {@code route_files}.
 *
 * @param path the file, or {@code -} for standard input
 * @param peer the one MRT peer to take, by address or AS number, or null for all
 * @param target where to send the routes that have no next hop, or null to refuse them
 * @param table the table for those of its routes that would go to main
 * @param place where the entry stands in the config
 */
public record RouteFileConfig(
    Path path, @Nullable String peer, @Nullable RouteAttributes target, int table, Place place) {}
