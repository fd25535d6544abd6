/** What every part uses: the log, failures, JSON, and the control thread. */
@NullMarked
package dev.trieway.control.base;

import org.jspecify.annotations.NullMarked;
