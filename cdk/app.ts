// The app behind `cdk deploy` and `lambda-rdd deploy`.
import { App } from 'aws-cdk-lib';
import { addStack } from './app-stack.js';

try {
  const app = new App({ analyticsReporting: false });
  addStack(app);
  app.synth();
} catch (error) {
  console.error((error as Error).message);
  process.exitCode = 1;
}
