/** Reads and checks the TOML config file. */
@NullMarked
package dev.trieway.config.toml;

import org.jspecify.annotations.NullMarked;
