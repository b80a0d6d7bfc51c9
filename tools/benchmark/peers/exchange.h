/* A peer's side of programs.R, and its clock. */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static double clock_seconds(void) {
  struct timespec now;
  timespec_get(&now, TIME_UTC);
  return now.tv_sec + now.tv_nsec / 1e9;
}

static double* read_numbers(const char* path, int* count) {
  FILE* file = path ? fopen(path, "rb") : NULL;
  if (!file || fseek(file, 0, SEEK_END)) exit(1);
  *count = ftell(file) / sizeof(double);
  rewind(file);
  double* numbers = calloc(*count, sizeof(double));
  if (!numbers || (int)fread(numbers, sizeof(double), *count, file) != *count) exit(1);
  fclose(file);
  return numbers;
}

static void write_reply(const char* path, double seconds, const double* x, int count) {
  FILE* file = fopen(path, "wb");
  if (!file) exit(1);
  fwrite(&seconds, sizeof(double), 1, file);
  fwrite(x, sizeof(double), count, file);
  if (fclose(file)) exit(1);
}
