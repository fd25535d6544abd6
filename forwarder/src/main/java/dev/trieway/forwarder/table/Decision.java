package dev.trieway.forwarder.table;

import dev.trieway.forwarder.ip.MacAddress;
import org.jspecify.annotations.Nullable;

/**
 * What the loop does with a flow.
 *
 * @param id the id at which any DSCP chains end, or -1 for no route
 * @param action that id's action, never a chain; null for no route
 * @param path the flow's path, if the action has any
 * @param neighbor the MAC address of the path's gateway or of the destination, if it is known
 * @param backtracks how many chains had no choice for the flow's DSCP
 */
public record Decision(
    int id,
    @Nullable Action action,
    @Nullable Path path,
    @Nullable MacAddress neighbor,
    int backtracks) {}
