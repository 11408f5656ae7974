export { LambdaRdd } from './lambda-rdd.js';
export type { LambdaRddProps } from './props.js';
