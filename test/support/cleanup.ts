const pending = [];

/** Runs `release` once: when the returned function is called, or else after the file's last test. */
export function cleanUp(release) {
  let done: Promise<unknown> | undefined;
  const once = () => {
    done ??= Promise.resolve().then(release);
    return done;
  };
  pending.push(once);
  return once;
}

export async function releaseAll() {
  const errors = [];
  while (pending.length > 0)
    await pending
      .pop()()
      .catch((error) => errors.push(error));
  if (errors.length > 0) throw errors[0];
}
