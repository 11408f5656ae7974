/** The results of `load` in order, with up to `width` of them under way at once. */
export async function* readAhead<Item, Loaded>(
  items: readonly Item[],
  width: number,
  load: (item: Item) => Promise<Loaded>,
): AsyncGenerator<[Item, Loaded]> {
  const loading: Promise<Loaded>[] = [];
  let started = 0;
  for (const item of items) {
    while (started < items.length && loading.length < width) {
      const promise = load(items[started++]);
      // Its failure is raised in its turn, or never if the caller stops first.
      promise.catch(() => {});
      loading.push(promise);
    }
    yield [item, await (loading.shift() as Promise<Loaded>)];
  }
}
