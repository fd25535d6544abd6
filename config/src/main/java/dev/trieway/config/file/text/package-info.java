/** Route files in text: lists, tables, router configs, and the output of {@code ip route}. */
@NullMarked
package dev.trieway.config.file.text;

import org.jspecify.annotations.NullMarked;
