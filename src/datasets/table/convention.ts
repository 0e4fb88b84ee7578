/** The one convention that some of the cells prove, 'mixed' when they disagree, undefined when none proves any. */
export function provenConvention<Convention extends string>(
  cells: Iterable<string>,
  proofIn: (cell: string) => Convention | undefined,
): Convention | 'mixed' | undefined {
  let proven: Convention | undefined;
  for (const cell of cells) {
    const proof = proofIn(cell);
    if (proof !== undefined && proven !== undefined && proof !== proven) return 'mixed';
    proven ??= proof;
  }
  return proven;
}
