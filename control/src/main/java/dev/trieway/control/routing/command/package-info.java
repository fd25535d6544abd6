/** The commands lookup, route, nexthop and trie, and the router's answers to them. */
@NullMarked
package dev.trieway.control.routing.command;

import org.jspecify.annotations.NullMarked;
