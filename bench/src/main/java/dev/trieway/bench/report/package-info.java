/** What a benchmark found, and its text, JSON and HTML forms. */
@NullMarked
package dev.trieway.bench.report;

import org.jspecify.annotations.NullMarked;
