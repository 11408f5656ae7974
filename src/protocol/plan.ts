export type TaskPlan = readonly unknown[];
export type TaskOutput = unknown;
