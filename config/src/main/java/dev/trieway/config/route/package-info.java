/** Routes as values, and the grammar of {@code ip route} that reads and prints them. */
@NullMarked
package dev.trieway.config.route;

import org.jspecify.annotations.NullMarked;
