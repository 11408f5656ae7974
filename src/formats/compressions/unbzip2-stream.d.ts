declare module 'unbzip2-stream/lib/bzip2.js' {
  /** Gives so many bits, or moves to the next whole byte. */
  type ReadBits = (count: number | null) => number;

  const decoder: {
    /** Gives the size of the stream's blocks, in units of 100,000 bytes. */
    header(bits: ReadBits): number;
    /** Decodes one block and gives the stream's checksum so far, or `null` at the stream's end. */
    decompress(
      bits: ReadBits,
      write: (byte: number) => void,
      work: Int32Array,
      size: number,
      checksum: number,
    ): number | null;
  };
  export default decoder;
}
