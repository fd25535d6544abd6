/** What every command shares: errors, exit status, logs, JSON and tables. */
@NullMarked
package dev.trieway.control.cli;

import org.jspecify.annotations.NullMarked;
